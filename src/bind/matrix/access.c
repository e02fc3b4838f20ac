/* Entries, rows and parts of a matrix. m[i] refers to a row, so that m[i][j] = x writes to m. */
#include "bind/matrix/matrix.h"
#include "bind/module.h"
#include "bind/scalar/general.h"
#include "bind/scalar/table.h"
#include "tape/array.h"

typedef struct {
  const ls_type *type;
  ls_matrix *matrix; /* kept alive by the user value */
  int index;
  uint64_t stamp; /* the count of overwritten rows when it was taken, or last written to */
} row;

static const ls_type row_type = {"matrix row"};

/* The registry holds the table of methods under this key. */
static const char methods_key;

/* In m[1], m[2] = m[2], m[1], the second assignment needs what the first has overwritten. Under
 * this key the registry has, for each matrix, the earlier values of such rows, and at minus their
 * indices the counts at which that happened. */
static const char earlier_key;
static uint64_t overwritten;

static ls_matrix *push_row_of(lua_State *L, const ls_matrix *m, int index) {
  ls_matrix *v = ls_new_zeros(L, m->cols, 1, LS_VECTOR);
  for (int j = 0; j < v->rows; j++)
    ls_set_entry(L, v, j, ls_get_entry(L, m, index * v->rows + j));
  return v;
}

static ls_matrix *push_any_row(lua_State *L, const ls_matrix *m, int index) {
  ls_matrix *v = push_row_of(L, m, index);
  if (m->im) {
    push_row_of(L, m->im, index);
    ls_set_imaginary_part(L, -2);
  }
  return v;
}

ls_matrix *ls_push_row_copy(lua_State *L, int index) {
  const row *r = ls_test(L, index, &row_type);
  return r ? push_any_row(L, r->matrix, r->index) : NULL;
}

const ls_matrix *ls_matrix_of_row(lua_State *L, int index) {
  const row *r = ls_test(L, index, &row_type);
  return r ? r->matrix : NULL;
}

/* What a subscript runs over: the rows of a matrix, or the entries of a vector or row. */
typedef struct {
  ls_matrix *matrix;
  int first, count;
  bool of_rows;
} span;

static span span_of(lua_State *L) {
  ls_matrix *m = ls_test_any(L, 1);
  if (m)
    return (span){m, 0, m->rows, m->kind != LS_VECTOR};
  const row *r = ls_check(L, 1, &row_type);
  return (span){r->matrix, r->index * r->matrix->cols, r->matrix->cols, false};
}

static int subscript(lua_State *L, span s) {
  lua_Integer index = lua_isinteger(L, 2) ? lua_tointeger(L, 2) : 0;
  if (index >= 1 && index <= s.count)
    return (int)index - 1;
  return ls_check_integer(L, 2, s.of_rows ? "row index out of range" : "index out of range", 1,
                          s.count) -
         1;
}

/* ipairs needs a nil past the end; in a script's own subscript that would hide a mistake. */
static bool is_ending_ipairs(lua_State *L, span s) {
  lua_Debug caller;
  return lua_tointeger(L, 2) == s.count + 1 && lua_getstack(L, 1, &caller) &&
         lua_getinfo(L, "S", &caller) && caller.what[0] == 'C';
}

/* A recorded subscript of fixed numbers reads a table in the record. */
static bool look_up(lua_State *L, span s) {
  ls_scalar key;
  if (!ls_to_scalar(L, 2, &key) || key.node == LS_NONE || ls_is_recorded(s.matrix) ||
      s.matrix->im || ls_current->is_pointwise || !(key.value >= 1 && key.value <= s.count) ||
      key.value != (int)key.value)
    return false;
  ls_table_entry *entries = ls_new_table(L, s.count);
  for (int i = 0; i < s.count; i++)
    entries[i] = (ls_table_entry){i + 1, s.matrix->data[s.first + i], true};
  ls_push_scalar(L, ls_look_up(L, key));
  return true;
}

static int read_subscript(lua_State *L) {
  if (lua_type(L, 2) == LUA_TSTRING) {
    lua_rawgetp(L, LUA_REGISTRYINDEX, &methods_key);
    lua_pushvalue(L, 2);
    lua_rawget(L, -2);
    return 1;
  }
  span s = span_of(L);
  if (is_ending_ipairs(L, s))
    return 0;
  if (!s.of_rows && !lua_isinteger(L, 2) && look_up(L, s))
    return 1;
  int index = subscript(L, s);
  if (!s.of_rows) {
    ls_push_any_entry(L, s.matrix, s.first + index);
    return 1;
  }
  *(row *)ls_new(L, &row_type, sizeof(row), 1) = (row){&row_type, s.matrix, index, overwritten};
  lua_pushvalue(L, 1);
  lua_setiuservalue(L, -2, 1);
  return 1;
}

/* Of the matrix on top of the stack, which it pops. */
static void change_part(lua_State *L, int index, ls_scalar value) {
  if (ls_before_entry_changes)
    ls_before_entry_changes(L, index);
  ls_set_entry(L, lua_touserdata(L, -1), index, value);
  lua_pop(L, 1);
}

/* Puts the number at `value` in the matrix that is the first argument, or that it is a row of. */
static void change_entry(lua_State *L, int index, int value, const char *what) {
  ls_scalar re, im = ls_plain(0);
  bool is_complex = ls_to_complex(L, value, &re, &im);
  re = is_complex ? re : ls_check_scalar(L, value, what);
  if (ls_test_any(L, 1))
    lua_pushvalue(L, 1);
  else
    lua_getiuservalue(L, 1, 1);
  if (is_complex || ((ls_matrix *)lua_touserdata(L, -1))->im) {
    ls_push_imaginary_part(L, -1);
    change_part(L, index, im);
  }
  change_part(L, index, re);
}

/* For the matrix on top of the stack, which that table replaces. */
static void push_earlier_rows(lua_State *L) {
  ls_define_weak_table(L, &earlier_key, "k");
  lua_rawgetp(L, LUA_REGISTRYINDEX, &earlier_key);
  lua_pushvalue(L, -2);
  if (lua_rawget(L, -2) == LUA_TNIL) {
    lua_newtable(L);
    lua_replace(L, -2);
    lua_pushvalue(L, -3);
    lua_pushvalue(L, -2);
    lua_rawset(L, -4);
  }
  lua_replace(L, -3);
  lua_pop(L, 1);
}

/* For the assignment of a row, which is the third argument, to the row `index` of the first. */
static void exchange_rows(lua_State *L, const row *source, ls_matrix *m, int index) {
  lua_getiuservalue(L, 3, 1);
  push_earlier_rows(L);
  lua_rawgeti(L, -1, -1 - source->index);
  if ((uint64_t)lua_tointeger(L, -1) > source->stamp) {
    lua_rawgeti(L, -2, 1 + source->index);
    lua_replace(L, 3);
  }
  lua_pushvalue(L, 1);
  push_earlier_rows(L);
  push_any_row(L, m, index);
  lua_rawseti(L, -2, 1 + index);
  lua_pushinteger(L, (lua_Integer)++overwritten);
  lua_rawseti(L, -2, -1 - index);
  lua_settop(L, 3);
}

static int write_subscript(lua_State *L) {
  span s = span_of(L);
  int index = subscript(L, s), cols = s.matrix->cols;
  if (!s.of_rows) {
    row *own = ls_test(L, 1, &row_type);
    if (own)
      own->stamp = overwritten;
    change_entry(L, s.first + index, 3, "entry");
    return 0;
  }
  const row *source = ls_test(L, 3, &row_type);
  if (source)
    exchange_rows(L, source, s.matrix, index);
  const ls_matrix *v = ls_check_any(L, 3, "row");
  if (v->cols != 1)
    ls_raise_type(L, 3, "row", "a vector");
  if (v->rows != cols)
    ls_raise(L, "row: expected %d entries, got %d", cols, v->rows);
  for (int j = 0; j < cols; j++) {
    ls_push_any_entry(L, v, j);
    change_entry(L, index * cols + j, lua_gettop(L), "row");
    lua_pop(L, 1);
  }
  return 0;
}

static int length(lua_State *L) {
  lua_pushinteger(L, span_of(L).count);
  return 1;
}

static int describe(lua_State *L) {
  const ls_matrix *m = ls_test_any(L, 1);
  const char *field = m && m->im ? "complex " : "";
  if (!m)
    lua_pushliteral(L, "a matrix row");
  else if (m->kind == LS_VECTOR)
    lua_pushfstring(L, "a %svector of length %d", field, m->rows);
  else
    lua_pushfstring(L, "a %s%dx%d matrix", field, m->rows, m->cols);
  return 1;
}

static int size(lua_State *L) {
  const ls_matrix *m = ls_check_any(L, 1, "size");
  lua_pushinteger(L, m->rows);
  lua_pushinteger(L, m->cols);
  return 2;
}

static int entry_index(lua_State *L, const ls_matrix *m, bool has_column) {
  int i = ls_check_integer(L, 2, "row index out of range", 1, m->rows) - 1;
  return i * m->cols +
         (has_column ? ls_check_integer(L, 3, "column index out of range", 1, m->cols) - 1 : 0);
}

static int get(lua_State *L) {
  const ls_matrix *m = ls_check_any(L, 1, "get");
  int index = entry_index(L, m, m->kind != LS_VECTOR || lua_gettop(L) > 2);
  ls_push_any_entry(L, m, index);
  return 1;
}

static int set(lua_State *L) {
  if (ls_test(L, 1, &row_type))
    return write_subscript(L);
  ls_matrix *m = ls_test_any(L, 1) ? ls_test_any(L, 1) : ls_check(L, 1, &ls_matrix_type);
  bool has_column = m->kind != LS_VECTOR || lua_gettop(L) > 3;
  change_entry(L, entry_index(L, m, has_column), 3 + has_column, "set");
  return 0;
}

static int copy(lua_State *L) {
  ls_check_any(L, 1, "copy");
  ls_push_copy_of_any(L, 1);
  return 1;
}

static void push_list(lua_State *L, const ls_matrix *m, int first, int count) {
  lua_createtable(L, count, 0);
  for (int j = 0; j < count; j++) {
    ls_push_any_entry(L, m, first + j);
    lua_rawseti(L, -2, j + 1);
  }
}

static int to_table(lua_State *L) {
  const ls_matrix *m = ls_check_any(L, 1, "totable");
  if (m->kind == LS_VECTOR) {
    push_list(L, m, 0, m->rows);
    return 1;
  }
  lua_createtable(L, m->rows, 0);
  for (int i = 0; i < m->rows; i++) {
    push_list(L, m, i * m->cols, m->cols);
    lua_rawseti(L, -2, i + 1);
  }
  return 1;
}

static int push_strided(lua_State *L, ls_matrix *m, int first, int count, int stride) {
  ls_matrix *v = ls_new_matrix(L, count, 1, LS_VECTOR);
  for (size_t i = 0; i < (size_t)count; i++)
    v->data[i] = m->data[first + i * stride];
  if (ls_is_recorded(m) && ls_stays_whole(L, m, count))
    ls_bind_node(L, v,
                 ls_subrange(ls_tape_of(L), ls_own_node(L, m), (ls_stretch){first, stride, count}));
  else
    for (int i = 0; ls_is_recorded(m) && i < count; i++)
      ls_set_entry(L, v, i, ls_get_entry(L, m, first + i * stride));
  return 1;
}

static int column(lua_State *L) {
  ls_matrix *m = ls_check_matrix(L, 1, "column");
  return push_strided(L, m, ls_check_integer(L, 2, "column", 1, m->cols) - 1, m->rows, m->cols);
}

/* v:slice(first, last, step), or m:slice(top, bottom, left, right). */
static int slice(lua_State *L) {
  ls_matrix *m = ls_check_matrix(L, 1, "slice");
  int step = m->kind != LS_VECTOR || lua_isnoneornil(L, 4)
                 ? 1
                 : ls_check_integer(L, 4, "the step of a slice", 1, INT32_MAX);
  int top = ls_check_integer(L, 2, "slice", 1, m->rows) - 1;
  int rows = ls_check_integer(L, 3, "slice", top + 1, m->rows) - top;
  if (m->kind == LS_VECTOR)
    return push_strided(L, m, top, (rows - 1) / step + 1, step);
  int left = ls_check_integer(L, 4, "slice", 1, m->cols) - 1;
  int cols = ls_check_integer(L, 5, "slice", left + 1, m->cols) - left;
  ls_matrix *part = ls_new_matrix(L, rows, cols, LS_MATRIX);
  for (size_t i = 0; i < (size_t)rows; i++)
    memcpy(part->data + i * cols, m->data + (top + i) * m->cols + left, cols * sizeof(double));
  if (ls_is_recorded(m))
    ls_bind_node(L, part, ls_slice(ls_tape_of(L), ls_matrix_node(L, m), top, left, rows, cols));
  return 1;
}

/* m:reshape(rows, cols) takes the entries row by row. Without cols it gives a vector. */
static int reshape(lua_State *L) {
  ls_matrix *m = ls_check_matrix(L, 1, "reshape");
  bool is_vector = lua_isnoneornil(L, 3);
  int rows = ls_check_integer(L, 2, "reshape: the rows", 1, INT32_MAX);
  int cols = is_vector ? 1 : ls_check_integer(L, 3, "reshape: the columns", 1, INT32_MAX);
  if ((int64_t)rows * cols != ls_size(m))
    ls_raise(L, "reshape: %s has %d entries, and not %I", ls_describe(L, 1), ls_size(m),
             (lua_Integer)rows * cols);
  ls_matrix *result = ls_new_from(L, rows, cols, is_vector ? LS_VECTOR : LS_MATRIX, m->data);
  for (int i = 0; ls_is_recorded(m) && i < ls_size(m); i++)
    ls_set_entry(L, result, i, ls_get_entry(L, m, i));
  return 1;
}

void ls_add_methods(lua_State *L, const luaL_Reg *methods) {
  const void *operator_tables[] = {&ls_matrix_type, &row_type};
  for (; methods->name; methods++) {
    bool is_operator = methods->name[0] == '_';
    for (int i = 0; i <= is_operator; i++) {
      lua_rawgetp(L, LUA_REGISTRYINDEX, is_operator ? operator_tables[i] : &methods_key);
      lua_pushcfunction(L, methods->func);
      lua_setfield(L, -2, methods->name);
      lua_pop(L, 1);
    }
  }
}

void ls_open_matrices(lua_State *L) {
  static const luaL_Reg subscripts[] = {{"__index", read_subscript},
                                        {"__newindex", write_subscript},
                                        {"__len", length},
                                        {"__describe", describe},
                                        {NULL, NULL}};
  static const luaL_Reg methods[] = {{"size", size},        {"get", get},         {"set", set},
                                     {"copy", copy},        {"column", column},   {"slice", slice},
                                     {"totable", to_table}, {"reshape", reshape}, {NULL, NULL}};
  ls_define(L, &ls_matrix_type, subscripts);
  ls_define(L, &row_type, subscripts);
  lua_newtable(L);
  lua_pushvalue(L, -1);
  lua_rawsetp(L, LUA_REGISTRYINDEX, &methods_key);
  lua_setfield(L, -2, "matrix_methods");
  ls_add_methods(L, methods);
}
