/* The constructors of matrices, and the library's own checks of shape. */
#include "base/bounds.h"
#include "bind/matrix/matrix.h"
#include "bind/module.h"
#include "bind/scalar/general.h"
#include "tape/array.h"

int ls_operator_size;

static int push_own(lua_State *L, ls_matrix *m, bool was_converted, ls_kind kind) {
  lua_settop(L, 1);
  for (m = was_converted ? m : ls_push_copy_of_any(L, 1); m; m = m->im) {
    if (m->kind != kind && ls_is_recorded(m) && m->node != LS_NONE)
      m->node = ls_matrix_node(L, m);
    m->kind = kind;
  }
  return 1;
}

static int matrix(lua_State *L) {
  bool is_list = lua_istable(L, 1);
  ls_matrix *m = ls_check_any(L, 1, "ls.matrix");
  if (is_list && m->kind == LS_VECTOR)
    ls_raise(L,
             "ls.matrix: expected a list of rows, got a list of numbers; use ls.vector for those");
  return push_own(L, m, is_list, LS_MATRIX);
}

static int vector(lua_State *L) {
  bool is_list = lua_istable(L, 1);
  ls_matrix *m = ls_check_any(L, 1, "ls.vector");
  if (m->cols != 1)
    ls_raise_type(L, 1, "ls.vector", "a vector");
  return push_own(L, m, is_list, LS_VECTOR);
}

static int extent(lua_State *L, int index, const char *what) {
  if (ls_check_number(L, index, what) > LS_MAX_ENTRIES)
    ls_raise(L, "%s: %s is past the limit of 2^27 entries", what, ls_describe(L, index));
  return ls_check_integer(L, index, what, 1, LS_MAX_ENTRIES);
}

static int eye(lua_State *L) {
  int n = extent(L, 1, "ls.eye");
  if (n == ls_operator_size)
    return ls_defer(L, "eye");
  ls_new_identity(L, n);
  return 1;
}

static int zeros(lua_State *L) {
  bool is_vector = lua_isnoneornil(L, 2);
  int rows = extent(L, 1, "ls.zeros"), cols = is_vector ? 1 : extent(L, 2, "ls.zeros");
  if (!is_vector && rows == ls_operator_size && cols == rows)
    return ls_defer(L, "zeros");
  ls_new_zeros(L, rows, cols, is_vector ? LS_VECTOR : LS_MATRIX);
  return 1;
}

static int diag(lua_State *L) {
  const ls_matrix *v = ls_check_vector(L, 1, "ls.diag");
  ls_matrix *m = ls_new_zeros(L, v->rows, v->rows, LS_MATRIX);
  for (int i = 0; i < v->rows; i++)
    ls_set_entry(L, m, i * v->rows + i, ls_get_entry(L, v, i));
  return 1;
}

static int structure_matrix(lua_State *L) {
  lua_Integer n = extent(L, 1, "ls.J");
  if (2 * n == ls_operator_size)
    return ls_defer(L, "J");
  ls_matrix *m = ls_new_zeros(L, 2 * n, 2 * n, LS_MATRIX);
  for (lua_Integer i = 0; i < n; i++) {
    m->data[i * 2 * n + n + i] = 1;
    m->data[(n + i) * 2 * n + i] = -1;
  }
  return 1;
}

/* The blocks of ls.block lie on the stack from `first` on, row by row; nil is a zero block. */
typedef struct {
  int first, count[2]; /* rows and columns of blocks */
  int *extent[2];      /* their heights and widths; 0 while unknown */
  bool all_vectors, recorded;
} grid;

static void fit(lua_State *L, grid *g, int axis, const int *position, int extent) {
  int *known = &g->extent[axis][position[axis]];
  if (*known != 0 && *known != extent)
    ls_raise(L, "ls.block: the block at row %d, column %d has %d %s, but its neighbours have %d",
             position[0] + 1, position[1] + 1, extent, axis ? "columns" : "rows", *known);
  *known = extent;
}

static void read_block(lua_State *L, grid *g, const int *position) {
  ls_scalar number;
  if (ls_to_scalar(L, -1, &number)) {
    lua_pop(L, 1);
    if (number.value == 0 && number.node == LS_NONE) {
      lua_pushnil(L);
      return;
    }
    ls_set_entry(L, ls_new_zeros(L, 1, 1, LS_VECTOR), 0, number);
  }
  const ls_matrix *m = ls_check_matrix(L, -1, "ls.block");
  fit(L, g, 0, position, m->rows);
  fit(L, g, 1, position, m->cols);
  g->all_vectors &= m->kind == LS_VECTOR;
  g->recorded |= ls_is_recorded(m);
}

static void read_grid(lua_State *L, grid *g) {
  for (int i = 0; i < g->count[0]; i++) {
    if (lua_rawgeti(L, 1, i + 1) != LUA_TTABLE)
      ls_raise_type(L, -1, "ls.block", "each row to be a list of blocks");
    if (lua_rawlen(L, -1) != (size_t)g->count[1])
      ls_raise(L, "ls.block: ragged matrix: row %d has %d blocks, but row 1 has %d", i + 1,
               (int)lua_rawlen(L, -1), g->count[1]);
    lua_replace(L, 2);
    for (int j = 0; j < g->count[1]; j++) {
      lua_rawgeti(L, 2, j + 1);
      read_block(L, g, (int[]){i, j});
    }
  }
}

/* A row or column of zeros takes its size from the diagonal block being square. */
static lua_Integer total_extent(lua_State *L, grid *g, int axis) {
  lua_Integer total = 0;
  for (int i = 0; i < g->count[axis]; i++) {
    int *known = &g->extent[axis][i];
    if (*known == 0 && g->count[0] == g->count[1])
      *known = g->extent[1 - axis][i];
    if (*known == 0 && g->all_vectors)
      *known = 1;
    if (*known == 0)
      ls_raise(L, "ls.block: %s %d is all 0, so its size is unknown; use ls.zeros for one block",
               axis ? "column" : "row", i + 1);
    total += *known;
  }
  return total;
}

static ls_node part_of_array(lua_State *L, ls_matrix *m, int rows) {
  ls_node part = m ? ls_array_node(L, m) : LS_ZERO;
  return rows > 1 ? ls_fill(ls_tape_of(L), part, rows) : ls_entry(ls_tape_of(L), part, 0);
}

static void copy_blocks(lua_State *L, const grid *g, ls_matrix *whole) {
  ls_part *parts = NULL;
  int count = 0, slot = g->first;
  /* Many short blocks are better kept entry by entry. */
  bool is_array =
      g->recorded && ls_stays_whole(L, whole, 2 * whole->rows / g->count[0]) && whole->rows > 1;
  if (g->recorded)
    parts = ls_tape_scratch(ls_tape_of(L), (size_t)g->count[0] * g->count[1], sizeof *parts);
  for (int i = 0, top = 0; i < g->count[0]; top += g->extent[0][i++])
    for (int j = 0, left = 0; j < g->count[1]; left += g->extent[1][j++]) {
      ls_matrix *m = lua_touserdata(L, slot++);
      for (size_t r = 0; m && r < (size_t)m->rows; r++)
        memcpy(whole->data + (top + r) * whole->cols + left, m->data + r * m->cols,
               m->cols * sizeof(double));
      if (is_array)
        ((ls_node *)parts)[count++] = part_of_array(L, m, g->extent[0][i]);
      else if (m && parts)
        parts[count++] = (ls_part){ls_matrix_node(L, m), top, left};
    }
  if (is_array)
    ls_bind_node(L, whole, ls_concatenate(ls_tape_of(L), (ls_node *)parts, count));
  else if (parts)
    ls_bind_node(L, whole, ls_place(ls_tape_of(L), whole->rows, whole->cols, parts, count));
}

static int block(lua_State *L) {
  enum { MOST_BLOCKS = 500000, FEW = 32 };
  lua_settop(L, 1);
  if (!lua_istable(L, 1) || lua_rawgeti(L, 1, 1) != LUA_TTABLE || lua_rawlen(L, 2) == 0)
    ls_raise_type(L, 1, "ls.block", "a list of rows of blocks");
  size_t rows = lua_rawlen(L, 1), cols = lua_rawlen(L, 2);
  if (rows > MOST_BLOCKS || cols > MOST_BLOCKS / rows ||
      !lua_checkstack(L, (int)(rows * cols) + LUA_MINSTACK))
    ls_raise(L, "ls.block: the limit is %d blocks", MOST_BLOCKS);
  int few[FEW], *extents = rows + cols <= FEW ? few : (int *)ls_push_workspace(L, rows + cols);
  memset(extents, 0, (rows + cols) * sizeof(int));
  grid g = {lua_gettop(L) + 1, {(int)rows, (int)cols}, {extents, extents + rows}, true, false};
  read_grid(L, &g);
  lua_Integer height = total_extent(L, &g, 0), width = total_extent(L, &g, 1);
  bool is_vector = g.all_vectors && width == 1 && rows > 1;
  copy_blocks(L, &g, ls_new_zeros(L, height, width, is_vector ? LS_VECTOR : LS_MATRIX));
  return 1;
}

/* to_matrix(value, what) gives a matrix or vector of the caller's own, and whether it is a vector.
 * to_any takes a complex one too. */
static int own_copy(lua_State *L, bool takes_any) {
  bool shared = ls_test_any(L, 1);
  ls_matrix *m = (takes_any ? ls_check_any : ls_check_matrix)(L, 1, luaL_checkstring(L, 2));
  push_own(L, m, !shared, m->kind);
  lua_pushboolean(L, m->kind == LS_VECTOR);
  return 2;
}

static int to_matrix(lua_State *L) { return own_copy(L, false); }
static int to_any(lua_State *L) { return own_copy(L, true); }

/* "vector", "matrix", or nil for anything else. */
static int kind_of(lua_State *L) {
  const ls_matrix *m = ls_test_any(L, 1);
  bool is_vector = m ? m->kind == LS_VECTOR : ls_matrix_of_row(L, 1) != NULL;
  lua_pushstring(L, is_vector ? "vector" : m ? "matrix" : NULL);
  return 1;
}

static int check_square(lua_State *L) {
  const ls_matrix *m = ls_check_square(L, 1, luaL_checkstring(L, 2));
  lua_settop(L, 1);
  lua_pushinteger(L, m->rows);
  return 2;
}

static void check_values(lua_State *L, const ls_matrix *m, bool is_vector, const char *what) {
  int bad = ls_is_recorded(m) ? -1 : ls_first_not_finite(m);
  if (bad < 0)
    return;
  double t = ls_check_scalar(L, 5, what).value;
  lua_pushnumber(L, m->data[bad]);
  const char *found = ls_describe(L, -1);
  if (is_vector)
    ls_refuse(L, "%s returned %s in entry %d for t = %f", what, found, bad + 1, t);
  ls_refuse(L, "%s returned %s at row %d, column %d for t = %f", what, found, bad / m->cols + 1,
            bad % m->cols + 1, t);
}

/* conform(value, rows, cols, what, t) checks what a user's function returned at the time t, and
 * copies it, since the function may fill the same matrix again. No `cols` means a vector.
 * conform_any takes a complex value too. */
static int conform_value(lua_State *L, bool takes_any) {
  lua_settop(L, 5);
  bool shared = ls_test_any(L, 1), is_vector = lua_isnil(L, 3);
  int rows = (int)lua_tointeger(L, 2), cols = is_vector ? 1 : (int)lua_tointeger(L, 3);
  const char *what = luaL_checkstring(L, 4);
  if (rows == 1 && cols == 1 &&
      (ls_to_scalar(L, 1, &(ls_scalar){0}) || ls_general_kind(L, 1) == LS_COMPLEX_NUMBER)) {
    lua_createtable(L, 1, 0);
    lua_pushvalue(L, 1);
    lua_rawseti(L, -2, 1);
    lua_replace(L, 1);
  }
  ls_matrix *m = ls_check_any(L, 1, what);
  if (m->rows != rows || m->cols != cols) {
    const char *found = ls_describe(L, 1);
    if (is_vector)
      ls_raise(L, "%s: expected a vector of length %d to match y0, got %s", what, rows, found);
    ls_raise(L, "%s: expected a %dx%d matrix to match y0, got %s", what, rows, cols, found);
  }
  if (m->im && !takes_any)
    ls_raise(L,
             "%s returned %s in a run that began with real numbers; give a complex y0, such as "
             "ls.complex(y0, 0)",
             what, ls_describe(L, 1));
  for (const ls_matrix *part = m; part; part = part->im)
    check_values(L, part, is_vector, what);
  return push_own(L, m, !shared, is_vector ? LS_VECTOR : LS_MATRIX);
}

static int conform(lua_State *L) { return conform_value(L, false); }
static int conform_any(lua_State *L) { return conform_value(L, true); }

/* operator_size(n) sets ls_operator_size, and gives what it was. */
static int operator_size(lua_State *L) {
  lua_pushinteger(L, ls_operator_size);
  ls_operator_size = (int)lua_tointeger(L, 1);
  return 1;
}

static int is_finite(lua_State *L) {
  const ls_matrix *m = ls_check_any(L, 1, "is_finite");
  lua_pushboolean(L, ls_first_not_finite(m) < 0 && (!m->im || ls_first_not_finite(m->im) < 0));
  return 1;
}

void ls_open_constructors(lua_State *L) {
  static const luaL_Reg functions[] = {{"matrix", matrix},
                                       {"vector", vector},
                                       {"eye", eye},
                                       {"zeros", zeros},
                                       {"diag", diag},
                                       {"J", structure_matrix},
                                       {"block", block},
                                       {"kind_of", kind_of},
                                       {"to_matrix", to_matrix},
                                       {"is_finite", is_finite},
                                       {"conform", conform},
                                       {"conform_any", conform_any},
                                       {"to_any", to_any},
                                       {"operator_size", operator_size},
                                       {"check_square", check_square},
                                       {NULL, NULL}};
  luaL_setfuncs(L, functions, 0);
}
