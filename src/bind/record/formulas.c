/* What the library can ask of the formulas on the tape that is being recorded. A result that is a
 * formula has no value until it is compiled. */
#include "bind/matrix/matrix.h"
#include "bind/module.h"
#include "tape/array.h"
#include "tape/derive.h"
#include "tape/elementary.h"
#include "tape/structure.h"
#include "tape/switches.h"

static ls_node check_node(lua_State *L, int index) {
  return ls_scalar_node(L, ls_check_scalar(L, index, "formula"));
}

/* A path is a string: the domain, and then the kind and the node of each value. */
enum { NUMBER_KIND = -1 };

/* path(values...) also gives whether it has guards, and whether it has branches. */
static int path(lua_State *L) {
  ls_tape *tape = ls_tape_of(L);
  int count = lua_gettop(L);
  ls_node *words = ls_tape_scratch(tape, 2 * (size_t)count + 1, sizeof(ls_node));
  words[0] = tape->domain;
  for (int i = 1; i <= count; i++) {
    ls_matrix *m = ls_test_matrix(L, i);
    words[2 * i - 1] = m ? (int)m->kind : NUMBER_KIND;
    words[2 * i] = m ? ls_own_node(L, m) : check_node(L, i);
  }
  lua_pushlstring(L, (const char *)words, (2 * (size_t)count + 1) * sizeof(ls_node));
  lua_pushboolean(L, tape->domain != LS_ONE);
  lua_pushboolean(L, tape->domain != LS_ONE && ls_current->has_branches);
  return 3;
}

/* unpack_path(path) gives its domain and its values. */
static int unpack_path(lua_State *L) {
  ls_tape *tape = ls_tape_of(L);
  size_t length;
  const char *bytes = luaL_checklstring(L, 1, &length);
  const ls_node *words = memcpy(ls_tape_scratch(tape, length, 1), bytes, length);
  int count = (int)(length / sizeof(ls_node) / 2);
  for (size_t i = 0; i <= (size_t)count; i++) {
    ls_node node = words[2 * i];
    luaL_argcheck(L, node >= 0 && node < tape->nodes.count, 1, "from another tape");
    ls_operation o = ls_at(tape, node);
    if (o.rows == 0)
      ls_push_scalar(L, (ls_scalar){0, node});
    else
      ls_bind_node(L, ls_new_zeros(L, o.rows, o.cols ? o.cols : 1, words[2 * i - 1]), node);
  }
  return count + 1;
}

/* A fingerprint of the guards so far, or nothing if there has been no branch. */
static int guards(lua_State *L) {
  ls_tape *tape = ls_tape_of(L);
  if (tape->domain == LS_ONE || !ls_current->has_branches)
    return 0;
  lua_pushinteger(L, (lua_Integer)ls_tape_fingerprint(tape, &tape->domain, 1));
  return 1;
}

/* A list of one for each guard. ls_guard has made the domain a chain of selections. */
static int list_guards(lua_State *L) {
  ls_tape *tape = ls_tape_of(L);
  const uint64_t *hashes = ls_tape_hashes(tape, &tape->domain, 1);
  lua_newtable(L);
  for (ls_node rest = tape->domain, k = 1; rest != LS_ONE; k++) {
    bool is_link = ls_op_of(tape, rest) == LS_SELECT &&
                   (ls_operand(tape, rest, 1) == LS_ZERO || ls_operand(tape, rest, 2) == LS_ZERO);
    bool holds = !is_link || ls_operand(tape, rest, 2) == LS_ZERO;
    uint64_t guard = hashes[is_link ? ls_operand(tape, rest, 0) : rest] + holds;
    lua_pushinteger(L, (lua_Integer)guard);
    lua_rawseti(L, -2, k);
    rest = is_link ? ls_operand(tape, rest, holds ? 1 : 2) : LS_ONE;
  }
  return 1;
}

/* The same of the formulas of the values. */
static int fingerprint(lua_State *L) {
  ls_tape *tape = ls_tape_of(L);
  ls_nodes roots = ls_root_nodes(L, 1);
  lua_pushinteger(L, (lua_Integer)ls_tape_fingerprint(tape, roots.items, roots.count));
  return 1;
}

/* restrict(domain) lets what is compiled from here on hold only where that is 1. */
static int restrict_domain(lua_State *L) {
  ls_guard(L, check_node(L, 1), true);
  return 0;
}

/* The number of the piece that the call is in, for each line. */
static int pieces(lua_State *L) {
  ls_tape_of(L);
  const ls_recording *recording = ls_current->recording;
  ls_matrix *v = ls_new_zeros(L, LS_MOST_LINES, 1, LS_VECTOR);
  for (int k = 0; k < recording->line_count; k++) {
    const ls_line *line = &recording->lines[k];
    ls_set_entry(L, v, k,
                 (ls_scalar){line->value, ls_current->is_pointwise ? LS_NONE : line->number});
  }
  return 1;
}

/* The derivative of a number or matrix by t. */
static int time_derivative(lua_State *L) {
  ls_matrix *m = ls_test_matrix(L, 1);
  ls_node root = m ? ls_own_node(L, m) : check_node(L, 1), slope;
  ls_differentiate(ls_tape_of(L), &root, 1, LS_INPUT_T, &slope);
  if (m)
    ls_bind_node(L, ls_new_zeros(L, m->rows, m->cols, m->kind), slope);
  else
    ls_push_scalar(L, (ls_scalar){0, slope});
  return 1;
}

static void push_formulas(lua_State *L, const ls_node *nodes, int count) {
  ls_matrix *v = ls_new_zeros(L, count, 1, LS_VECTOR);
  ls_bind_node(L, v, ls_assemble(ls_tape_of(L), count, 1, nodes));
}

/* along(x, dt, dy, the change of the parameters) gives a vector again, and its derivative in that
 * direction. Each change may be nil. */
static int along(lua_State *L) {
  ls_tape *tape = ls_tape_of(L);
  lua_settop(L, 4);
  ls_node *changes = ls_tape_scratch(tape, ls_input_count(tape), sizeof(ls_node));
  changes[LS_INPUT_T] = lua_isnil(L, 2) ? LS_ZERO : check_node(L, 2);
  for (int k = 0; k < 2; k++) {
    const ls_matrix *m = ls_test_matrix(L, 3 + k);
    for (int i = 0; m && i < m->rows && i < (k ? tape->parameters : tape->rows); i++)
      changes[LS_INPUT_Y + k * tape->rows + i] = ls_scalar_node(L, ls_get_entry(L, m, i));
  }
  lua_settop(L, 1);
  ls_check_vector(L, 1, "along");
  ls_nodes roots = ls_value_nodes(L, 1);
  ls_node *slopes = ls_tape_scratch(tape, roots.count, sizeof(ls_node));
  ls_differentiate_along(tape, roots.items, roots.count,
                         (ls_direction){0, ls_input_count(tape), changes}, slopes);
  push_formulas(L, roots.items, roots.count);
  push_formulas(L, slopes, roots.count);
  return 2;
}

/* Gives y, and the parameters if there are any. */
static int inputs(lua_State *L) {
  ls_tape *tape = ls_tape_of(L);
  ls_node *nodes = ls_tape_scratch(tape, ls_input_count(tape), sizeof(ls_node));
  for (int i = LS_INPUT_Y; i < ls_input_count(tape); i++)
    nodes[i] = ls_input(tape, i);
  push_formulas(L, nodes + LS_INPUT_Y, tape->rows);
  if (tape->parameters > 0)
    push_formulas(L, nodes + LS_INPUT_Y + tape->rows, tape->parameters);
  return 1 + (tape->parameters > 0);
}

/* One at 0 has a piece of its own there, since the function may take either side. */
static ls_node piece_of(ls_tape *tape, ls_switch which) {
  if (which.kind == LS_AT_KNOTS)
    return ls_sample(tape, ls_tape_add_curve(tape, which.curve), which.argument, LS_PIECE_NUMBER);
  return which.kind == LS_AT_ZERO ? ls_call(tape, LS_SIGN, which.argument, LS_ZERO) : which.piece;
}

/* switches(values...) gives three vectors, of the arguments, the pieces and the activity of all the
 * switches; or nothing if there are none. */
static int switches(lua_State *L) {
  ls_tape *tape = ls_tape_of(L);
  ls_nodes roots = ls_root_nodes(L, 1);
  ls_switches of_state = ls_find_switches(tape, roots.items, roots.count, true);
  ls_switches of_time = ls_find_switches(tape, roots.items, roots.count, false);
  size_t count = (size_t)of_state.switch_count + of_time.switch_count;
  ls_node *nodes = ls_tape_scratch(tape, 3 * count, sizeof(ls_node));
  for (int k = 0; k < (int)count; k++) {
    ls_switch which = k < of_state.switch_count ? of_state.switches[k]
                                                : of_time.switches[k - of_state.switch_count];
    nodes[k] = which.argument, nodes[count + k] = piece_of(tape, which);
    nodes[2 * count + k] = which.active;
  }
  for (size_t k = 0; count > 0 && k < 3; k++)
    push_formulas(L, nodes + k * count, (int)count);
  return count > 0 ? 3 : 0;
}

/* The derivatives of a number by y, as a vector, and by t. */
static int gradient(lua_State *L) {
  ls_tape *tape = ls_tape_of(L);
  ls_node by_t, by_y = ls_gradient(tape, check_node(L, 1), &by_t);
  ls_bind_node(L, ls_new_zeros(L, tape->rows, 1, LS_VECTOR), by_y);
  ls_push_scalar(L, (ls_scalar){0, by_t});
  return 2;
}

/* The same in plain numbers, at the point of the recording; or nothing. */
static int gradient_here(lua_State *L) {
  ls_tape *tape = ls_tape_of(L);
  double *slopes = ls_tape_scratch(tape, LS_INPUT_Y + tape->rows, sizeof(double));
  if (!ls_gradient_at(tape, check_node(L, 1), ls_current->inputs, LS_INPUT_Y + tape->rows, slopes))
    return 0;
  ls_new_from(L, tape->rows, 1, LS_VECTOR, slopes + LS_INPUT_Y);
  lua_pushnumber(L, slopes[LS_INPUT_T]);
  return 2;
}

/* The derivatives of a vector by y, as a matrix. */
static int jacobian(lua_State *L) {
  ls_tape *tape = ls_tape_of(L);
  lua_settop(L, 1);
  int rows = ls_check_vector(L, 1, "jacobian")->rows;
  ls_nodes roots = ls_value_nodes(L, 1);
  ls_unroll(tape, roots.items, rows);
  ls_matrix *result = ls_new_zeros(L, rows, tape->rows, LS_MATRIX);
  ls_bind_node(L, result, ls_jacobian(tape, roots.items, rows));
  return 1;
}

/* has_degree(value, first, last, most) gives whether it is a polynomial of at most that degree in
 * y[first] to y[last]. Index -1 stands for t. */
static int has_degree(lua_State *L) {
  ls_tape *tape = ls_tape_of(L);
  int first = (int)luaL_checkinteger(L, 2) + 1, last = (int)luaL_checkinteger(L, 3) + 1;
  double most = luaL_checknumber(L, 4);
  lua_settop(L, 1);
  ls_nodes roots = ls_root_nodes(L, 1);
  bool is = ls_degree(tape, roots.items, roots.count, first, last) <= most;
  /* A part of an array seems to depend on all that the whole does. */
  if (!is && tape->has_arrays && ls_unroll_if_small(tape, roots.items, roots.count))
    is = ls_degree(tape, roots.items, roots.count, first, last) <= most;
  lua_pushboolean(L, is);
  return 1;
}

static int is_separable(lua_State *L) {
  lua_pushboolean(L, ls_is_separable(ls_tape_of(L), check_node(L, 1)));
  return 1;
}

/* coupling(value) gives a vector with the same number, from 0, for all entries of y that interact.
 * The value is A, or the slope of y. */
static int coupling(lua_State *L) {
  ls_tape *tape = ls_tape_of(L);
  lua_settop(L, 1);
  ls_matrix *m = ls_check(L, 1, &ls_matrix_type);
  ls_node root = ls_own_node(L, m);
  ls_matrix *result = ls_new_zeros(L, m->rows, 1, LS_VECTOR);
  if (m->kind == LS_VECTOR) {
    const int *groups = ls_find_coupling(tape, root);
    for (int i = 0; i < m->rows; i++)
      result->data[i] = groups[i];
    return 1;
  }
  ls_groups groups = ls_find_groups(tape, &root, 1, false);
  for (int g = 0; g < groups.count; g++)
    for (int i = groups.starts[g]; i < groups.starts[g + 1]; i++)
      result->data[groups.members[i]] = g;
  return 1;
}

/* inputs_of(x) gives a vector that is 1 for t and for each entry of y that the number reads. */
static int inputs_of(lua_State *L) {
  ls_tape *tape = ls_tape_of(L);
  ls_nodes live = ls_tape_ancestors(tape, &(ls_node){check_node(L, 1)}, 1);
  ls_matrix *reads = ls_new_zeros(L, 1 + (lua_Integer)tape->rows, 1, LS_VECTOR);
  for (int k = 0; k < live.count; k++) {
    ls_operation o = ls_at(tape, live.items[k]);
    bool counts = o.op == LS_INPUT && o.detail != LS_INPUT_H && o.detail < LS_INPUT_Y + tape->rows;
    for (int i = 0; counts && i < ls_length(tape, live.items[k]); i++)
      reads->data[o.detail - (o.detail > 0) + i * (int)o.value] = 1;
  }
  return 1;
}

/* at_rest(x, p) is the formula of a number with this p in place of the second half of y. */
static int at_rest(lua_State *L) {
  ls_tape *tape = ls_tape_of(L);
  ls_node root = check_node(L, 1);
  ls_matrix *p = ls_check_vector(L, 2, "at_rest");
  ls_substitution rest = ls_no_substitution();
  rest.vector = ls_own_node(L, p), rest.first = p->rows;
  ls_substitute_inputs(tape, tape, rest, &root, 1);
  ls_push_scalar(L, (ls_scalar){0, root});
  return 1;
}

/* is_same(a, b) gives whether two matrices have the same entries, and in a record the same
 * formulas. */
static int is_same(lua_State *L) {
  const ls_matrix *a = ls_check(L, 1, &ls_matrix_type), *b = ls_check(L, 2, &ls_matrix_type);
  bool is = ls_size(a) == ls_size(b);
  for (int i = 0; is && i < ls_size(a); i++) {
    ls_scalar x = ls_get_entry(L, a, i), y = ls_get_entry(L, b, i);
    is = x.node == LS_NONE && y.node == LS_NONE ? x.value == y.value
                                                : ls_scalar_node(L, x) == ls_scalar_node(L, y);
  }
  lua_pushboolean(L, is);
  return 1;
}

/* increments(Y) gives Y - y in the entries that add to y, Y in the others, and 1 or 0 for which. */
static int increments(lua_State *L) {
  ls_tape *tape = ls_tape_of(L);
  lua_settop(L, 1);
  ls_node whole = ls_own_node(L, ls_check_vector(L, 1, "increments"));
  ls_matrix *adds = ls_new_zeros(L, tape->rows, 1, LS_VECTOR);
  ls_node changes = ls_increments(tape, whole, adds->data);
  ls_bind_node(L, ls_new_zeros(L, tape->rows, 1, LS_VECTOR), changes);
  lua_insert(L, -2);
  return 2;
}

void ls_open_formulas(lua_State *L) {
  static const luaL_Reg functions[] = {{"path", path},
                                       {"unpack_path", unpack_path},
                                       {"restrict", restrict_domain},
                                       {"pieces", pieces},
                                       {"time_derivative", time_derivative},
                                       {"gradient", gradient},
                                       {"gradient_here", gradient_here},
                                       {"jacobian", jacobian},
                                       {"has_degree", has_degree},
                                       {"is_separable", is_separable},
                                       {"inputs_of", inputs_of},
                                       {"at_rest", at_rest},
                                       {"coupling", coupling},
                                       {"guards", guards},
                                       {"list_guards", list_guards},
                                       {"fingerprint", fingerprint},
                                       {"increments", increments},
                                       {"is_same", is_same},
                                       {"along", along},
                                       {"inputs", inputs},
                                       {"switches", switches},
                                       {NULL, NULL}};
  luaL_setfuncs(L, functions, 0);
}
