/* The constructors of matrices, and the library's own checks of shape. */
#include "base/bounds.h"
#include "bind/matrix/matrix.h"
#include "bind/module.h"
#include "tape/array.h"

static int push_own(lua_State *L, ls_matrix *m, bool was_converted, ls_kind kind) {
  lua_settop(L, 1);
  m = was_converted ? m : ls_new_copy(L, m);
  if (m->kind != kind && ls_is_recorded(m) && m->node != LS_NONE)
    m->node = ls_matrix_node(L, m);
  m->kind = kind;
  return 1;
}

static int matrix(lua_State *L) {
  bool is_list = lua_istable(L, 1);
  ls_matrix *m = ls_check_matrix(L, 1, "ls.matrix");
  if (is_list && m->kind == LS_VECTOR)
    ls_raise(L,
             "ls.matrix: expected a list of rows, got a list of numbers; use ls.vector for those");
  return push_own(L, m, is_list, LS_MATRIX);
}

static int vector(lua_State *L) {
  bool is_list = lua_istable(L, 1);
  return push_own(L, ls_check_vector(L, 1, "ls.vector"), is_list, LS_VECTOR);
}

static int extent(lua_State *L, int index, const char *what) {
  if (ls_check_number(L, index, what) > LS_MAX_ENTRIES)
    ls_raise(L, "%s: %s is past the limit of 2^27 entries", what, ls_describe(L, index));
  return ls_check_integer(L, index, what, 1, LS_MAX_ENTRIES);
}

static int eye(lua_State *L) {
  ls_new_identity(L, extent(L, 1, "ls.eye"));
  return 1;
}

static int zeros(lua_State *L) {
  bool is_vector = lua_isnoneornil(L, 2);
  int rows = extent(L, 1, "ls.zeros"), cols = is_vector ? 1 : extent(L, 2, "ls.zeros");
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
 */
static int to_matrix(lua_State *L) {
  bool shared = ls_test_matrix(L, 1);
  ls_matrix *m = ls_check_matrix(L, 1, luaL_checkstring(L, 2));
  push_own(L, m, !shared, m->kind);
  lua_pushboolean(L, m->kind == LS_VECTOR);
  return 2;
}

/* "vector", "matrix", or nil for anything else. */
static int kind_of(lua_State *L) {
  const ls_matrix *m = ls_test_matrix(L, 1);
  if (!m)
    m = ls_push_row_copy(L, 1);
  lua_pushstring(L, !m ? NULL : m->kind == LS_VECTOR ? "vector" : "matrix");
  return 1;
}

static int check_square(lua_State *L) {
  const ls_matrix *m = ls_check_square(L, 1, luaL_checkstring(L, 2));
  lua_settop(L, 1);
  lua_pushinteger(L, m->rows);
  return 2;
}

/* conform(value, rows, cols, what, t) checks what a user's function returned at the time t, and
 * copies it, since the function may fill the same matrix again. No `cols` means a vector. */
static int conform(lua_State *L) {
  lua_settop(L, 5);
  bool shared = ls_test_matrix(L, 1), is_vector = lua_isnil(L, 3);
  int rows = (int)lua_tointeger(L, 2), cols = is_vector ? 1 : (int)lua_tointeger(L, 3);
  const char *what = luaL_checkstring(L, 4);
  ls_scalar number;
  if (rows * cols == 1 && ls_to_scalar(L, 1, &number)) {
    ls_set_entry(L, ls_new_zeros(L, 1, 1, LS_MATRIX), 0, number);
    lua_replace(L, 1);
  }
  ls_matrix *m = ls_check_matrix(L, 1, what);
  if (m->rows != rows || m->cols != cols) {
    const char *found = ls_describe(L, 1);
    if (is_vector)
      ls_raise(L, "%s: expected a vector of length %d to match y0, got %s", what, rows, found);
    ls_raise(L, "%s: expected a %dx%d matrix to match y0, got %s", what, rows, cols, found);
  }
  int bad = ls_is_recorded(m) ? -1 : ls_first_not_finite(m);
  if (bad >= 0) {
    double t = ls_check_scalar(L, 5, what).value;
    lua_pushnumber(L, m->data[bad]);
    const char *found = ls_describe(L, -1);
    if (is_vector)
      ls_refuse(L, "%s returned %s in entry %d for t = %f", what, found, bad + 1, t);
    ls_refuse(L, "%s returned %s at row %d, column %d for t = %f", what, found, bad / cols + 1,
              bad % cols + 1, t);
  }
  return push_own(L, m, !shared, is_vector ? LS_VECTOR : LS_MATRIX);
}

static int is_finite(lua_State *L) {
  lua_pushboolean(L, ls_first_not_finite(ls_check_matrix(L, 1, "is_finite")) < 0);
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
                                       {"check_square", check_square},
                                       {NULL, NULL}};
  luaL_setfuncs(L, functions, 0);
}
