/* Making compressed rows: from triplets, and from a dense matrix that may be recorded. */
#include "base/bounds.h"
#include "bind/matrix/sparse.h"
#include "eval/program.h"
#include <math.h>

typedef struct {
  int rows, cols;
  const ls_triplet *triplets;
  size_t count;
  const double *entries;
} source;

static void write_triplets(const void *context, ls_sparse_writer *out) {
  const source *s = context;
  ls_sparse_of_triplets(s->rows, s->triplets, s->count, out);
}

static int index_at(lua_State *L, const ls_matrix *indices, size_t k, const char *noun, int most) {
  double index = indices->data[k];
  if (!(index >= 1 && index <= most && index == floor(index)))
    ls_raise(L, "%s: expected a %s from 1 to %d in entry %d, got %f", luaL_checkstring(L, 6), noun,
             most, (int)k + 1, index);
  return (int)index - 1;
}

/* sparse(rows, cols, i, j, x, what), with three vectors, or three nils for no entries. */
static int of_triplets(lua_State *L) {
  const char *what = luaL_checkstring(L, 6);
  source s = {ls_check_integer(L, 1, what, 1, LS_MAX_ENTRIES),
              ls_check_integer(L, 2, what, 1, LS_MAX_ENTRIES), .count = 0};
  const ls_matrix *given[3];
  for (int k = 0; k < 3 && !lua_isnil(L, 3); k++) {
    given[k] = ls_check_vector(L, 3 + k, what);
    ls_plain_entries(L, given[k]);
    luaL_argcheck(L, given[k]->rows == given[0]->rows, 3 + k, "another length");
    s.count = given[k]->rows;
  }
  ls_triplet *triplets = (ls_triplet *)ls_push_workspace(L, 2 * s.count);
  for (size_t k = 0; k < s.count; k++)
    triplets[k] = (ls_triplet){index_at(L, given[0], k, "row", s.rows),
                               index_at(L, given[1], k, "column", s.cols), given[2]->data[k]};
  ls_sort_triplets(triplets, s.count);
  s.triplets = triplets;
  ls_push_sparse(L, s.rows, s.cols, write_triplets, &s);
  return 1;
}

static void write_identity(const void *context, ls_sparse_writer *out) {
  for (int i = 0; i < *(const int *)context; i++, ls_end_row(out))
    ls_put_entry(out, i, 1);
}

static int identity(lua_State *L) {
  int n = ls_check_integer(L, 1, "ls.speye", 1, LS_MAX_ENTRIES);
  ls_push_sparse(L, n, n, write_identity, &n);
  return 1;
}

static void write_dense(const void *context, ls_sparse_writer *out) {
  const source *s = context;
  ls_sparse_of_dense(s->rows, s->cols, s->entries, out);
}

void ls_push_sparse_of_dense(lua_State *L, int rows, int cols, const double *entries) {
  ls_push_sparse(L, rows, cols, write_dense, &(source){rows, cols, .entries = entries});
}

/* Adds a term to the list on top of the stack. */
static void add_term(lua_State *L, const ls_matrix *m, const double *entries, ls_scalar factor) {
  ls_push_sparse_of_dense(L, m->rows, m->cols, entries);
  lua_rawseti(L, -2, (lua_Integer)lua_rawlen(L, -2) + 1);
  ls_push_scalar(L, factor);
  lua_rawseti(L, -2, (lua_Integer)lua_rawlen(L, -2) + 1);
}

/* Pushes the places of the entries that vary, and the distinct formulas that those refer to. The
 * list below them gets the constant entries. */
static void split_entries(lua_State *L, const ls_matrix *m, ls_node node) {
  ls_tape *tape = ls_tape_of(L);
  ls_node whole = ls_expand(tape, node);
  size_t size = ls_size(m);
  double *constants = ls_tape_scratch(tape, 2 * size, sizeof(double)), *places = constants + size;
  int *place_of = ls_tape_scratch(tape, tape->nodes.count + size, sizeof(int)), count = 0;
  for (size_t at = 0; at < size; at++) {
    ls_node entry = ls_entry(tape, whole, (int)at);
    if (ls_op_of(tape, entry) == LS_NUMBER)
      constants[at] = ls_at(tape, entry).value;
    else
      places[at] = place_of[entry] = place_of[entry] ? place_of[entry] : ++count;
  }
  add_term(L, m, constants, ls_plain(1));
  if (count == 0)
    return;
  ls_push_sparse_of_dense(L, m->rows, m->cols, places);
  ls_matrix *values = ls_new_zeros(L, count, 1, LS_VECTOR);
  for (size_t at = 0; at < size; at++)
    if (places[at] > 0)
      ls_set_entry(L, values, (int)places[at] - 1,
                   (ls_scalar){m->data[at], ls_entry(tape, whole, (int)at)});
}

/* At the point of the recording, which keeps only the values of whole matrices. */
static double value_of(lua_State *L, ls_node node) {
  lua_newuserdatauv(L, 0, 1);
  ls_owned_arena arena = ls_arena_of(L, -1);
  const ls_program *program = ls_compile(ls_tape_of(L), &node, 1, &arena.base);
  ls_function *function = ls_instantiate(program, false, &arena.base);
  memcpy(function->registers, ls_current->inputs, program->input_count * sizeof(double));
  function->call(function);
  double value = function->registers[function->outputs[0]];
  lua_pop(L, 1);
  return value;
}

static bool has_constant_terms(const ls_tape *tape, ls_node node) {
  bool has = ls_op_of(tape, node) == LS_COMBINE;
  for (int k = 0; has && k < ls_at(tape, node).count / 2; k++)
    has = ls_op_of(tape, ls_term_of(tape, node, k).matrix) == LS_CONSTANT;
  return has;
}

/* terms(m) gives a list of constant matrices, each followed by its coefficient. If some entries
 * vary in another way, it also gives their places and their values. */
static int terms(lua_State *L) {
  ls_matrix *m = ls_check_matrix(L, 1, "ls.sparse");
  lua_settop(L, 1);
  lua_newtable(L);
  if (!ls_is_recorded(m)) {
    add_term(L, m, m->data, ls_plain(1));
    return 1;
  }
  ls_tape *tape = ls_tape_of(L);
  ls_node node = ls_matrix_node(L, m);
  if (ls_op_of(tape, node) == LS_CONSTANT)
    add_term(L, m, ls_entries(tape, node), ls_plain(1));
  else if (!has_constant_terms(tape, node))
    split_entries(L, m, node);
  for (int k = 0; has_constant_terms(tape, node) && k < ls_at(tape, node).count / 2; k++) {
    ls_term term = ls_term_of(tape, node, k);
    add_term(L, m, ls_entries(tape, term.matrix),
             (ls_scalar){value_of(L, term.coefficient), term.coefficient});
  }
  return lua_gettop(L) - 1;
}

/* digest(text, the digest of what came before) gives an integer that a double can hold. */
static int digest(lua_State *L) {
  size_t length;
  const char *text = luaL_checklstring(L, 1, &length);
  lua_pushinteger(L, (lua_Integer)(ls_hash_bytes(luaL_checkinteger(L, 2), text, length) >> 12));
  return 1;
}

void ls_add_sparse_constructors(lua_State *L) {
  static const luaL_Reg functions[] = {{"sparse", of_triplets},
                                       {"sparse_identity", identity},
                                       {"terms", terms},
                                       {"digest", digest},
                                       {NULL, NULL}};
  luaL_setfuncs(L, functions, 0);
}
