/* Stored samples: matrices with one row a sample, of which only the first so many are filled. */
#include "base/bounds.h"
#include "bind/module.h"
#include "bind/record/program.h"
#include "step/energy.h"
#include <math.h>
#include <sys/mman.h>

static const ls_type scratch_type = {"scratch"};

/* Faulting a store in by small pages takes longer than computing its samples. */
static void ask_for_large_pages(ls_matrix *m) {
#ifdef MADV_HUGEPAGE
  enum { LARGE_PAGE = 2 << 20 };
  size_t bytes = ls_size(m) * sizeof(double), skipped = -(uintptr_t)m->data % LARGE_PAGE;
  if (bytes >= skipped + LARGE_PAGE)
    (void)madvise((char *)m->data + skipped, (bytes - skipped) / LARGE_PAGE * LARGE_PAGE,
                  MADV_HUGEPAGE);
#else
  (void)m;
#endif
}

/* reserve(rows, cols, old, filled): no `cols` means a vector. Untouched pages cost no memory. */
static int reserve(lua_State *L) {
  const ls_matrix *old = ls_test_matrix(L, 3);
  lua_Integer rows = luaL_checkinteger(L, 1), cols = luaL_optinteger(L, 2, 1);
  lua_Integer filled = old ? luaL_checkinteger(L, 4) : 0;
  luaL_argcheck(L, rows >= 0 && cols >= 1 && filled >= 0 && filled <= rows, 1, "wrong shape");
  luaL_argcheck(L, !old || (old->cols == cols && filled <= old->rows), 3, "wrong shape");
  ls_matrix *m = ls_new_matrix(L, rows, cols, lua_isnoneornil(L, 2) ? LS_VECTOR : LS_MATRIX);
  ask_for_large_pages(m);
  if (old)
    memcpy(m->data, old->data, filled * cols * sizeof(double));
  return 1;
}

static double *check_row(lua_State *L, ls_matrix *store) {
  return store->data + (size_t)(ls_check_integer(L, 2, "sample", 1, store->rows) - 1) * store->cols;
}

/* put_sample(store, k, value) */
static int put_sample(lua_State *L) {
  ls_matrix *store = ls_check(L, 1, &ls_matrix_type);
  const ls_matrix *value = ls_test_matrix(L, 3);
  double *row = check_row(L, store);
  luaL_argcheck(L, (value ? ls_size(value) : 1) == store->cols, 3, "wrong size");
  if (value)
    memcpy(row, value->data, store->cols * sizeof(double));
  else
    *row = luaL_checknumber(L, 3);
  return 0;
}

/* get_sample(store, k, cols): no `cols` means a vector. */
static int get_sample(lua_State *L) {
  ls_matrix *store = ls_check(L, 1, &ls_matrix_type);
  bool is_vector = lua_isnoneornil(L, 3);
  int cols = is_vector ? 1 : ls_check_integer(L, 3, "columns", 1, store->cols);
  ls_new_from(L, store->cols / cols, cols, is_vector ? LS_VECTOR : LS_MATRIX, check_row(L, store));
  return 1;
}

/* energies(function, source, t, y, H, first, last, duration, parameters) fills those rows of H. It
 * stops at the first that is not finite or is off the record, and gives its number and whether it
 * is the latter. */
static int energies(lua_State *L) {
  static const char *const sources[] = {"H", "A", "A and b", NULL};
  ls_energy_source source = luaL_checkoption(L, 2, NULL, sources);
  const ls_matrix *t = ls_check(L, 3, &ls_matrix_type), *y = ls_check(L, 4, &ls_matrix_type);
  ls_matrix *energy = ls_check(L, 5, &ls_matrix_type);
  int first = ls_check_integer(L, 6, "first", 1, LS_MAX_ENTRIES);
  int last = ls_check_integer(L, 7, "last", 0, t->rows);
  double duration = luaL_checknumber(L, 8);
  int cols = energy->cols, rows = y->cols / cols;
  luaL_argcheck(L, last <= y->rows && last <= energy->rows, 7, "too few rows");

  lua_settop(L, 9);
  ls_new(L, &scratch_type, sizeof(void *), 1);
  ls_owned_arena arena = ls_arena_of(L, -1);
  ls_signature signature = {rows, 1, .leading = 0};
  if (source != LS_GIVES_ENERGY)
    signature = (ls_signature){
        0, rows * rows + (source == LS_GIVES_MATRIX_AND_FORCE ? rows : 0), 1, {rows * rows}, NULL};
  signature.parameters = ls_test_matrix(L, 9);
  ls_function *function = ls_to_function(L, 1, signature, true, &arena);
  size_t lanes = ls_lanes(function->wide);
  ls_energies job = {
      function, source,  rows,         cols,
      t->data,  y->data, energy->data, ls_allocate(&arena.base, 2 * lanes * rows, sizeof(double)),
      duration};
  for (size_t k = first - 1; k < (size_t)last; k += lanes) {
    size_t count = last - k < lanes ? last - k : lanes;
    ls_poll(L);
    ls_callback_state = L;
    ls_status status = ls_energy(function->wide)(&job, k, count);
    if (status == LS_OFF_RECORD) {
      lua_pushinteger(L, (lua_Integer)k + 1);
      lua_pushboolean(L, true);
      return 2;
    }
    if (status != LS_OK) {
      ls_push_callback_error(L);
      return lua_error(L);
    }
    for (size_t at = k * cols; at < (k + count) * cols; at++)
      if (!isfinite(energy->data[at])) {
        lua_pushinteger(L, (lua_Integer)(at / cols) + 1);
        return 1;
      }
  }
  return 0;
}

/* Drops the rows past `count`, in place. */
static int truncate_rows(lua_State *L) {
  ls_matrix *m = ls_check(L, 1, &ls_matrix_type);
  m->rows = ls_check_integer(L, 2, "rows", 0, m->rows);
  return 0;
}

void ls_open_samples(lua_State *L) {
  static const luaL_Reg functions[] = {{"reserve", reserve},        {"put_sample", put_sample},
                                       {"get_sample", get_sample},  {"energies", energies},
                                       {"truncate", truncate_rows}, {NULL, NULL}};
  luaL_setfuncs(L, functions, 0);
}
