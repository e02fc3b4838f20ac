/* The derivatives that a run carries. */
#include "step/tangents.h"
#include "bind/run/run.h"

static int check_column(lua_State *L, const ls_run *run) {
  return ls_check_integer(L, 2, "column", 1, ls_shown_cols(run)) - 1;
}

/* tangents(column) gives a matrix with a column for each direction. */
static int tangents(lua_State *L) {
  const ls_run *run = &ls_check_idle(L)->run;
  int column = check_column(L, run);
  ls_matrix *m = ls_new_matrix(L, ls_shown_rows(run), ls_direction_count(run), LS_MATRIX);
  for (int at = 0; at < ls_size(m); at++)
    m->data[at] = run->state.y[ls_tangent_place(run, at / m->cols, column, at % m->cols)];
  return 1;
}

static int set_tangents(lua_State *L) {
  ls_run *run = &ls_check_idle(L)->run;
  int column = check_column(L, run);
  const ls_matrix *m = ls_check(L, 3, &ls_matrix_type);
  luaL_argcheck(L, m->rows == ls_shown_rows(run) && m->cols == ls_direction_count(run), 3,
                "wrong shape");
  for (int at = 0; at < ls_size(m); at++) {
    size_t place = ls_tangent_place(run, at / m->cols, column, at % m->cols);
    run->state.y[place] = m->data[at], run->state.y_low[place] = 0;
  }
  return 0;
}

/* Gives the logarithm of how much each direction has grown up to now. */
static int growth(lua_State *L) {
  ls_run *run = &ls_check_idle(L)->run;
  luaL_argcheck(L, run->schedule.weights, 1, "no weights");
  ls_matrix *m =
      ls_new_from(L, ls_direction_count(run), 1, LS_VECTOR, ls_growth_of(run)->logarithms);
  ls_state_copy(&run->finer, &run->state);
  ls_orthonormalize(run, &run->finer, m->data);
  return 1;
}

void ls_add_tangent_methods(lua_State *L) {
  static const luaL_Reg methods[] = {
      {"tangents", tangents}, {"set_tangents", set_tangents}, {"growth", growth}, {NULL, NULL}};
  luaL_setfuncs(L, methods, 0);
}
