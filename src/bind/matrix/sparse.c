#include "bind/matrix/sparse.h"
#include "base/bounds.h"
#include "bind/module.h"
#include "linalg/components.h"
#include "linalg/dense.h"

typedef struct {
  const ls_type *type;
  ls_sparse matrix;
  const ls_packed *packed;
  bool has_been_packed;
  ls_rectangle range;
  uint64_t range_key; /* a hash of the units that the range is for, or 0 */
  double values[];
} sparse_object;

static const ls_type sparse_type = {"compressed rows"};

const ls_sparse *ls_check_sparse(lua_State *L, int index) {
  return &((sparse_object *)ls_check(L, index, &sparse_type))->matrix;
}

static int entries_of(const ls_sparse *a) { return a->starts[a->rows]; }

static ls_sparse *push_blank(lua_State *L, int rows, int cols, size_t count) {
  if (count > LS_MAX_ENTRIES)
    ls_raise(L, "a sparse %dx%d matrix is past the limit of 2^27 entries that are not 0", rows,
             cols);
  sparse_object *self = ls_new(
      L, &sparse_type, sizeof *self + count * sizeof(double) + (count + rows + 1) * sizeof(int), 1);
  int *columns = (int *)(self->values + count);
  *self = (sparse_object){
      &sparse_type, {rows, cols, columns + count, columns, self->values}, .packed = NULL};
  self->matrix.starts[0] = 0;
  return &self->matrix;
}

void ls_push_sparse(lua_State *L, lua_Integer rows, lua_Integer cols, ls_sparse_source *write,
                    const void *context) {
  if (rows > LS_MAX_ENTRIES || cols > LS_MAX_ENTRIES)
    ls_raise(L, "a sparse %Ix%I matrix is past the limit of 2^27 rows or columns", rows, cols);
  ls_sparse_writer out = {0};
  write(context, &out);
  out = (ls_sparse_writer){.matrix = push_blank(L, (int)rows, (int)cols, out.count)};
  write(context, &out);
}

const ls_packed *ls_packed_of(lua_State *L, int index) {
  sparse_object *self = ls_check(L, index, &sparse_type);
  ls_owned_arena arena = ls_arena_of(L, index);
  self->packed = self->has_been_packed ? self->packed : ls_pack_sparse(&self->matrix, &arena.base);
  self->has_been_packed = true;
  return self->packed;
}

ls_rectangle ls_range_of(lua_State *L, int index, const double *units) {
  sparse_object *self = ls_check(L, index, &sparse_type);
  const ls_sparse *a = &self->matrix;
  uint64_t key = (units ? ls_hash_numbers(units, a->rows) : 0) | 1;
  if (self->range_key != key) {
    double *work = ls_push_workspace(L, 2 * (size_t)a->rows);
    self->range = ls_narrow_range(a, units, ls_bound_range(a, units, work), work);
    self->range_key = key;
    lua_pop(L, 1);
  }
  return self->range;
}

typedef struct {
  const ls_sparse *a, *b;
  double x, y, *work;
  bool is_absolute;
  int rows, cols, top, left;
} operands;

static void write_sum(const void *context, ls_sparse_writer *out) {
  const operands *o = context;
  ls_sparse_sum(o->x, o->a, o->y, o->b, o->is_absolute, out);
}

/* a:sum(x, b, y, is_absolute): see ls_sparse_sum. */
static int sum(lua_State *L) {
  operands o = {ls_check_sparse(L, 1), ls_check_sparse(L, 3), luaL_checknumber(L, 2),
                luaL_checknumber(L, 4), .is_absolute = lua_toboolean(L, 5)};
  luaL_argcheck(L, o.a->rows == o.b->rows && o.a->cols == o.b->cols, 3, "another shape");
  ls_push_sparse(L, o.a->rows, o.a->cols, write_sum, &o);
  return 1;
}

static void write_product(const void *context, ls_sparse_writer *out) {
  const operands *o = context;
  ls_sparse_product(o->a, o->b, o->work, LS_MAX_ENTRIES, out);
}

static int product(lua_State *L) {
  operands o = {ls_check_sparse(L, 1), ls_check_sparse(L, 2), .x = 0};
  luaL_argcheck(L, o.a->cols == o.b->rows, 2, "another shape");
  o.work = ls_push_workspace(L, 2 * (size_t)o.b->cols);
  ls_push_sparse(L, o.a->rows, o.b->cols, write_product, &o);
  return 1;
}

static void write_kron(const void *context, ls_sparse_writer *out) {
  ls_sparse_kron(((const operands *)context)->a, ((const operands *)context)->b, out);
}

static int kron(lua_State *L) {
  operands o = {ls_check_sparse(L, 1), ls_check_sparse(L, 2), .x = 0};
  ls_push_sparse(L, (lua_Integer)o.a->rows * o.b->rows, (lua_Integer)o.a->cols * o.b->cols,
                 write_kron, &o);
  return 1;
}

static void write_placed(const void *context, ls_sparse_writer *out) {
  const operands *o = context;
  ls_sparse_place(o->a, o->rows, o->cols, o->top, o->left, out);
}

static int offset(lua_State *L, int index, int least) {
  return ls_check_integer(L, index, "a sparse matrix", least, LS_MAX_ENTRIES);
}

/* a:place(rows, cols, top, left) */
static int place(lua_State *L) {
  operands o = {ls_check_sparse(L, 1), .rows = offset(L, 2, 1), offset(L, 3, 1),
                offset(L, 4, -LS_MAX_ENTRIES), offset(L, 5, -LS_MAX_ENTRIES)};
  ls_push_sparse(L, o.rows, o.cols, write_placed, &o);
  return 1;
}

static int transpose(lua_State *L) {
  const ls_sparse *a = ls_check_sparse(L, 1);
  ls_sparse_transpose(a, push_blank(L, a->cols, a->rows, entries_of(a)));
  return 1;
}

static int get(lua_State *L) {
  const ls_sparse *a = ls_check_sparse(L, 1);
  int row = ls_check_integer(L, 2, "row index out of range", 1, a->rows) - 1;
  int at =
      ls_sparse_find(a, row, ls_check_integer(L, 3, "column index out of range", 1, a->cols) - 1);
  lua_pushnumber(L, at < 0 ? 0 : a->values[at]);
  return 1;
}

/* Gives the rows, the columns and the values of the entries, as vectors; or nothing. */
static int triplets(lua_State *L) {
  const ls_sparse *a = ls_check_sparse(L, 1);
  if (entries_of(a) == 0)
    return 0;
  double *rows = ls_new_matrix(L, entries_of(a), 1, LS_VECTOR)->data;
  double *columns = ls_new_matrix(L, entries_of(a), 1, LS_VECTOR)->data;
  for (int i = 0; i < a->rows; i++)
    for (int k = a->starts[i]; k < a->starts[i + 1]; k++)
      rows[k] = i + 1, columns[k] = a->columns[k] + 1;
  ls_new_from(L, entries_of(a), 1, LS_VECTOR, a->values);
  return 3;
}

/* With a vector at `index`, the values of the matrix are places in it. */
static ls_scalar value_at(lua_State *L, const ls_sparse *a, int at, int index) {
  const ls_matrix *values = ls_test_matrix(L, index);
  if (!values)
    return ls_plain(a->values[at]);
  luaL_argcheck(L, a->values[at] >= 1 && a->values[at] <= values->rows, index, "too short");
  return ls_get_entry(L, values, (int)a->values[at] - 1);
}

/* a:dense(values) */
static int dense(lua_State *L) {
  const ls_sparse *a = ls_check_sparse(L, 1);
  lua_settop(L, 2);
  ls_matrix *m = ls_new_zeros(L, a->rows, a->cols, LS_MATRIX);
  for (int i = 0; i < a->rows; i++)
    for (int k = a->starts[i]; k < a->starts[i + 1]; k++)
      ls_set_entry(L, m, i * a->cols + a->columns[k], value_at(L, a, k, 2));
  return 1;
}

/* a:times(x, values), for a dense x. The record has it entry by entry. */
static int times(lua_State *L) {
  const ls_sparse *a = ls_check_sparse(L, 1);
  const ls_matrix *x = ls_check_matrix(L, 2, "multiply");
  luaL_argcheck(L, x->rows == a->cols, 2, "another shape");
  lua_settop(L, 3);
  ls_matrix *out = ls_new_zeros(L, a->rows, x->cols, x->kind == LS_VECTOR ? LS_VECTOR : LS_MATRIX);
  if (lua_isnil(L, 3) && !ls_is_recorded(x)) {
    ls_add_sparse_product(false)(a, x->cols, 1, x->data, out->data);
    return 1;
  }
  for (int at = 0; at < ls_size(out); at++) {
    ls_scalar total = ls_plain(0);
    for (int k = a->starts[at / x->cols]; k < a->starts[at / x->cols + 1]; k++) {
      ls_scalar other = ls_get_entry(L, x, a->columns[k] * x->cols + at % x->cols);
      total = ls_operate(L, LS_ADD, 0, total,
                         ls_operate(L, LS_MULTIPLY, 0, value_at(L, a, k, 3), other));
    }
    ls_set_entry(L, out, at, total);
  }
  return 1;
}

/* Gives the rows, the columns and the count of entries. */
static int size(lua_State *L) {
  const ls_sparse *a = ls_check_sparse(L, 1);
  lua_pushinteger(L, a->rows);
  lua_pushinteger(L, a->cols);
  lua_pushinteger(L, entries_of(a));
  return 3;
}

/* Gives a hash of the matrix, and whether it is finite. */
static int fingerprint(lua_State *L) {
  const ls_sparse *a = ls_check_sparse(L, 1);
  uint64_t hash = a->cols;
  for (int i = 0; i < a->rows; i++)
    for (int k = a->starts[i]; k < a->starts[i + 1]; k++) {
      uint64_t words[] = {(uint64_t)i << 32 | (uint32_t)a->columns[k], 0};
      memcpy(words + 1, a->values + k, sizeof(double));
      for (int w = 0; w < 2; w++)
        hash = (hash ^ hash >> 32 ^ words[w] ^ words[w] >> 37) * 0x9e3779b97f4a7c15U + 1;
    }
  hash += a->rows;
  lua_pushinteger(L, (lua_Integer)hash);
  lua_pushboolean(L, ls_all_finite(false)(entries_of(a), a->values));
  return 2;
}

static int symmetry(lua_State *L) {
  lua_pushinteger(L, ls_sparse_symmetry(ls_check_sparse(L, 1)));
  return 1;
}

static const ls_sparse *check_square(lua_State *L) {
  const ls_sparse *a = ls_check_sparse(L, 1);
  luaL_argcheck(L, a->rows == a->cols, 1, "not square");
  return a;
}

/* a:balance(slowest) gives the units. */
static int balance(lua_State *L) {
  const ls_sparse *a = check_square(L);
  double slowest = luaL_checknumber(L, 2), *work = ls_push_workspace(L, 2 * (size_t)a->rows);
  ls_balance_sparse(a, slowest, ls_new_matrix(L, a->rows, 1, LS_VECTOR)->data, work);
  return 1;
}

/* a:components(units, slowest) gives them, and the feeds as rows of three if there are any. */
static int components(lua_State *L) {
  const ls_sparse *a = check_square(L);
  const ls_matrix *units = ls_check_vector(L, 2, "units");
  double slowest = luaL_checknumber(L, 3);
  luaL_argcheck(L, units->rows == a->rows, 2, "another length");
  double *work = ls_push_workspace(L, 2 * ((size_t)a->rows + entries_of(a)));
  double *found = ls_new_matrix(L, a->rows, 1, LS_VECTOR)->data;
  ls_find_components(a, found, (int *)work);
  ls_triplet *feeds = (ls_triplet *)work;
  size_t count = ls_find_feeds(a, found, units->data, slowest, feeds);
  double *rows = count ? ls_new_matrix(L, (lua_Integer)count, 3, LS_MATRIX)->data : NULL;
  for (size_t k = 0; k < count; k++, rows += 3)
    rows[0] = feeds[k].row, rows[1] = feeds[k].column, rows[2] = feeds[k].value;
  return count ? 2 : 1;
}

void ls_open_sparse(lua_State *L) {
  static const luaL_Reg methods[] = {{"sum", sum},
                                     {"product", product},
                                     {"kron", kron},
                                     {"place", place},
                                     {"T", transpose},
                                     {"get", get},
                                     {"triplets", triplets},
                                     {"dense", dense},
                                     {"times", times},
                                     {"size", size},
                                     {"fingerprint", fingerprint},
                                     {"symmetry", symmetry},
                                     {"balance", balance},
                                     {"components", components},
                                     {NULL, NULL}};
  ls_define(L, &sparse_type, methods);
  ls_add_sparse_constructors(L);
}
