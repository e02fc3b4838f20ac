/* Making matrices, reading them from Lua values, and keeping them in step with the record. */
#include "bind/matrix/matrix.h"
#include "base/bounds.h"
#include "bind/scalar/general.h"
#include "linalg/dense.h"
#include "tape/array.h"
#include <math.h>

const ls_type ls_matrix_type = {"matrix"}, ls_complex_matrix_type = {"complex matrix"};

ls_matrix *ls_new_matrix(lua_State *L, lua_Integer rows, lua_Integer cols, ls_kind kind) {
  if (rows > LS_MAX_ENTRIES || cols > LS_MAX_ENTRIES || rows * cols > LS_MAX_ENTRIES)
    ls_raise(L, "a %Ix%I matrix is past the limit of 2^27 entries", rows, cols);
  ls_matrix *m = ls_new(L, &ls_matrix_type, sizeof *m + rows * cols * sizeof(double), 0);
  *m =
      (ls_matrix){&ls_matrix_type, (int)rows, (int)cols, kind, LS_NONE, LS_NONE, 0, ls_epoch, NULL};
  return m;
}

ls_matrix *ls_new_zeros(lua_State *L, lua_Integer rows, lua_Integer cols, ls_kind kind) {
  ls_matrix *m = ls_new_matrix(L, rows, cols, kind);
  memset(m->data, 0, ls_size(m) * sizeof(double));
  return m;
}

ls_matrix *ls_new_from(lua_State *L, int rows, int cols, ls_kind kind, const double *entries) {
  ls_matrix *m = ls_new_matrix(L, rows, cols, kind);
  memcpy(m->data, entries, ls_size(m) * sizeof(double));
  return m;
}

ls_matrix *ls_new_identity(lua_State *L, int n) {
  ls_matrix *m = ls_new_zeros(L, n, n, LS_MATRIX);
  for (size_t i = 0; i < (size_t)n; i++)
    m->data[i * n + i] = 1;
  return m;
}

ls_matrix *ls_new_copy(lua_State *L, ls_matrix *m) {
  ls_matrix *copy = ls_new_from(L, m->rows, m->cols, m->kind, m->data);
  if (ls_is_recorded(m))
    ls_bind_node(L, copy, ls_own_node(L, m));
  return copy;
}

/* A real matrix can become complex, so a user value would be a cost to all. The registry maps
 * matrices to their imaginary parts under this key. */
static const char parts_key;

void ls_set_imaginary_part(lua_State *L, int index) {
  ls_matrix *m = ls_test_any(L, index), *im = ls_test_any(L, -1);
  index = lua_absindex(L, index);
  ls_define_weak_table(L, &parts_key, "k");
  lua_rawgetp(L, LUA_REGISTRYINDEX, &parts_key);
  lua_pushvalue(L, index);
  lua_pushvalue(L, -3);
  lua_rawset(L, -3);
  lua_pop(L, 2);
  im->epoch = m->epoch;
  m->type = &ls_complex_matrix_type;
  m->im = im;
}

ls_matrix *ls_push_imaginary_part(lua_State *L, int index) {
  const ls_matrix *m = ls_test_any(L, index);
  index = lua_absindex(L, index);
  if (!m->im) {
    ls_new_zeros(L, m->rows, m->cols, m->kind);
    ls_set_imaginary_part(L, index);
  }
  lua_rawgetp(L, LUA_REGISTRYINDEX, &parts_key);
  lua_pushvalue(L, index);
  lua_rawget(L, -2);
  lua_remove(L, -2);
  return m->im;
}

ls_matrix *ls_push_copy_of_any(lua_State *L, int index) {
  ls_matrix *m = ls_test_any(L, index), *copy = ls_new_copy(L, m);
  if (m->im) {
    ls_new_copy(L, m->im);
    ls_set_imaginary_part(L, -2);
  }
  return copy;
}

void ls_push_any_entry(lua_State *L, const ls_matrix *m, int index) {
  if (m->im)
    ls_push_complex(L, ls_get_entry(L, m, index), ls_get_entry(L, m->im, index));
  else
    ls_push_scalar(L, ls_get_entry(L, m, index));
}

const double *ls_plain_entries(lua_State *L, const ls_matrix *m) {
  for (int i = 0; ls_is_recorded(m) && i < ls_size(m); i++)
    ls_fix(L, ls_get_entry(L, m, i));
  return m->data;
}

int ls_first_not_finite(const ls_matrix *m) {
  if (ls_all_finite(false)(ls_size(m), m->data))
    return -1;
  for (int i = 0; i < ls_size(m); i++)
    if (!isfinite(m->data[i]))
      return i;
  return -1;
}

ls_scalar ls_get_entry(lua_State *L, const ls_matrix *m, int index) {
  ls_scalar entry = ls_plain(m->data[index]);
  if (ls_is_recorded(m))
    entry.node = m->draft == LS_NONE ? ls_entry(ls_tape_of(L), m->node, index)
                                     : ls_tape_of(L)->operands.items[m->draft + index];
  return entry;
}

static void start_draft(lua_State *L, ls_matrix *m) {
  ls_tape *tape = ls_tape_of(L);
  int draft = ls_tape_reserve_operands(tape, ls_size(m));
  for (int i = 0; i < ls_size(m); i++) {
    ls_node node = ls_scalar_node(L, ls_get_entry(L, m, i));
    tape->operands.items[draft + i] = node;
  }
  m->draft = draft;
  m->serial = ls_current->serial;
}

void ls_set_entry(lua_State *L, ls_matrix *m, int index, ls_scalar value) {
  if (value.node != LS_NONE || ls_is_recorded(m)) {
    if (!ls_is_recorded(m) || m->draft == LS_NONE)
      start_draft(L, m);
    ls_node node = ls_scalar_node(L, value);
    ls_tape_of(L)->operands.items[m->draft + index] = node;
    m->node = LS_NONE;
  }
  m->data[index] = value.value;
}

ls_node ls_own_node(lua_State *L, ls_matrix *m) {
  ls_tape *tape = ls_tape_of(L);
  if (!ls_is_recorded(m))
    return ls_tape_intern_constant(tape, m->rows, m->cols, m->data);
  if (m->node == LS_NONE) {
    const ls_scratch *mark = tape->scratch;
    ls_node *entries = ls_tape_scratch(tape, ls_size(m), sizeof(ls_node));
    memcpy(entries, tape->operands.items + m->draft, ls_size(m) * sizeof(ls_node));
    m->node = ls_assemble(tape, m->rows, m->cols, entries);
    ls_tape_release(tape, mark);
  }
  return m->node;
}

static bool is_array(lua_State *L, const ls_matrix *m) {
  return ls_is_recorded(m) && m->node != LS_NONE && ls_is_array(ls_at(ls_tape_of(L), m->node));
}

ls_node ls_matrix_node(lua_State *L, ls_matrix *m) {
  return is_array(L, m) ? ls_expand(ls_tape_of(L), m->node) : ls_own_node(L, m);
}

/* Short vectors are kept entry by entry, which shows their zeros and lets them stay in registers.
 */
void ls_bind_node(lua_State *L, ls_matrix *m, ls_node node) {
  ls_tape *tape = ls_tape_of(L);
  bool is_whole = ls_is_array(ls_at(tape, node)) ? m->kind == LS_VECTOR : m->kind == LS_MATRIX;
  m->node = is_whole ? node : ls_expand(tape, node);
  m->draft = LS_NONE;
  m->serial = ls_current->serial;
}

/* A record for one point is differentiated in numbers, which is far quicker while it can be held.
 */
bool ls_stays_whole(lua_State *L, const ls_matrix *m, int length) {
  enum { LONG_AT_ONE_POINT = 2048 };
  return m->kind == LS_VECTOR && length >= LS_LONG_VECTOR &&
         ls_tape_of(L)->rows >= (ls_current->is_pointwise ? LONG_AT_ONE_POINT : LS_LONG_VECTOR);
}

ls_node ls_array_node(lua_State *L, ls_matrix *m) {
  ls_tape *tape = ls_tape_of(L);
  int equal = 1;
  while (!ls_is_recorded(m) && equal < m->rows && m->data[equal] == m->data[0])
    equal++;
  return equal == m->rows && !ls_is_recorded(m)
             ? ls_number(tape, m->data[0])
             : ls_bare(tape, ls_fill(tape, ls_own_node(L, m), m->rows));
}

void ls_bind_array(lua_State *L, ls_matrix *m, ls_node node) {
  ls_bind_node(L, m, ls_fill(ls_tape_of(L), node, m->rows));
}

static ls_nodes list_nodes(lua_State *L, int first, bool keeps_arrays) {
  size_t total = 0;
  for (int i = first; i <= lua_gettop(L); i++) {
    const ls_matrix *m = ls_test_matrix(L, i);
    total += m && m->kind == LS_VECTOR ? m->rows : 1;
  }
  ls_nodes nodes = {ls_tape_scratch(ls_tape_of(L), total, sizeof(ls_node)), 0};
  for (int i = first; i <= lua_gettop(L); i++) {
    ls_matrix *m = ls_test_matrix(L, i);
    if (m && keeps_arrays && is_array(L, m))
      nodes.items[nodes.count++] = m->node;
    else if (m && m->kind == LS_VECTOR)
      for (int k = 0; k < m->rows; k++)
        nodes.items[nodes.count++] = ls_scalar_node(L, ls_get_entry(L, m, k));
    else
      nodes.items[nodes.count++] =
          m ? ls_matrix_node(L, m) : ls_scalar_node(L, ls_check_scalar(L, i, "record"));
  }
  return nodes;
}

ls_nodes ls_value_nodes(lua_State *L, int first) { return list_nodes(L, first, false); }
ls_nodes ls_root_nodes(lua_State *L, int first) { return list_nodes(L, first, true); }

/* Reads the list at `index` into a row of the matrix at `target`. `row` is 0 for a vector. */
static void read_list(lua_State *L, int index, const char *what, int target, int row) {
  ls_matrix *m = ls_test_any(L, target);
  int count = row ? m->cols : m->rows, first = row ? (row - 1) * count : 0;
  for (int j = 0; j < count; j++) {
    ls_scalar entry, im;
    lua_geti(L, index, j + 1);
    if (ls_to_scalar(L, -1, &entry)) {
      lua_pop(L, 1);
    } else if (ls_to_complex(L, -1, &entry, &im)) {
      ls_set_entry(L, ls_push_imaginary_part(L, target), first + j, im);
      lua_pop(L, 2);
    } else if (row) {
      ls_raise(L, "%s: expected a number at row %d, column %d, got %s", what, row, j + 1,
               ls_describe(L, -1));
    } else {
      ls_raise(L, "%s: expected a number at entry %d, got %s", what, j + 1, ls_describe(L, -1));
    }
    ls_set_entry(L, m, first + j, entry);
  }
}

/* The length of the row on top of the stack, or -1 if it is no row. */
static lua_Integer row_length(lua_State *L) {
  if (lua_istable(L, -1))
    return ls_general_kind(L, -1) == LS_NOT_GENERAL ? luaL_len(L, -1) : -1;
  if (ls_push_row_copy(L, -1))
    lua_replace(L, -2);
  const ls_matrix *v = ls_test_any(L, -1);
  return v && v->kind == LS_VECTOR ? v->rows : -1;
}

static ls_matrix *push_from_table(lua_State *L, int index, const char *what) {
  lua_Integer rows = luaL_len(L, index);
  lua_geti(L, index, 1);
  lua_Integer cols = row_length(L);
  lua_pop(L, 1);
  if (rows < 1 || cols == 0)
    ls_raise(L, "%s: expected a list of numbers or of rows, got an empty list", what);
  if (cols < 0) {
    ls_matrix *v = ls_new_zeros(L, rows, 1, LS_VECTOR);
    read_list(L, index, what, lua_gettop(L), 0);
    return v;
  }
  ls_matrix *m = ls_new_zeros(L, rows, cols, LS_MATRIX);
  for (int i = 1; i <= m->rows; i++) {
    lua_geti(L, index, i);
    lua_Integer length = row_length(L);
    if (length < 0)
      ls_raise(L, "%s: expected a list as row %d, got %s", what, i, ls_describe(L, -1));
    if (length != cols)
      ls_raise(L, "%s: ragged matrix: row %d has %I entries, but row 1 has %I", what, i, length,
               cols);
    read_list(L, lua_gettop(L), what, lua_gettop(L) - 1, i);
    lua_pop(L, 1);
  }
  return m;
}

static ls_matrix *push_converted(lua_State *L, int index, const char *what) {
  ls_general kind = ls_general_kind(L, index);
  if (kind == LS_COMPLEX_NUMBER)
    return NULL;
  if (kind == LS_NOT_GENERAL)
    return lua_istable(L, index) ? push_from_table(L, index, what) : ls_push_row_copy(L, index);
  ls_push_general(L, "dense");
  lua_pushvalue(L, index);
  lua_pushstring(L, what);
  lua_call(L, 2, 1);
  return ls_test_any(L, -1);
}

ls_matrix *ls_check_any(lua_State *L, int index, const char *what) {
  ls_matrix *m = ls_test_any(L, index);
  if (m)
    return m;
  index = lua_absindex(L, index);
  if (index == 1 && lua_isnone(L, 1) && !strchr(what, '.'))
    ls_raise(L, "%s: call it on a matrix with a colon, as in m:%s()", what, what);
  m = push_converted(L, index, what);
  if (!m)
    ls_raise_type(L, index, what, "a matrix, a vector or a list");
  lua_replace(L, index);
  return m;
}

ls_matrix *ls_check_matrix(lua_State *L, int index, const char *what) {
  ls_matrix *m = ls_check_any(L, index, what);
  if (m->im)
    ls_raise_type(L, index, what, "real numbers");
  return m;
}

ls_matrix *ls_check_square(lua_State *L, int index, const char *what) {
  ls_matrix *m = ls_check_matrix(L, index, what);
  if (m->rows != m->cols || m->kind == LS_VECTOR)
    ls_raise_type(L, index, what, "a square matrix");
  if (m->rows > LS_MAX_SQUARE)
    ls_raise(L, "%s: %d rows are past the limit of %d", what, m->rows, LS_MAX_SQUARE);
  return m;
}

ls_matrix *ls_check_vector(lua_State *L, int index, const char *what) {
  ls_matrix *m = ls_check_matrix(L, index, what);
  if (m->cols != 1)
    ls_raise_type(L, index, what, "a vector");
  return m;
}
