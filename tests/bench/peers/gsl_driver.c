/* GSL's own driver with rk8pd, on a problem of tests/support/standard_problems.lua. Only
 * evaluations are compared, so the right-hand side may be Lua's.
 *
 *   gsl_driver FILE INDEX TOL
 *
 * prints the evaluations, and then the final state. */
#include <gsl/gsl_errno.h>
#include <gsl/gsl_odeiv2.h>
#include <lauxlib.h>
#include <lualib.h>
#include <stdlib.h>

enum { LARGEST = 64 };

typedef struct {
  lua_State *L; /* with the problem on top of its stack */
  int n;
  long evaluations;
} problem;

static void pop_list(lua_State *L, int n, double *list) {
  for (int i = 0; i < n; i++) {
    lua_rawgeti(L, -1, i + 1);
    list[i] = lua_tonumber(L, -1);
    lua_pop(L, 1);
  }
  lua_pop(L, 1);
}

static int right_hand_side(double t, const double *y, double *f, void *context) {
  problem *p = context;
  lua_getfield(p->L, -1, "f");
  lua_pushnumber(p->L, t);
  lua_createtable(p->L, p->n, 0);
  for (int i = 0; i < p->n; i++) {
    lua_pushnumber(p->L, y[i]);
    lua_rawseti(p->L, -2, i + 1);
  }
  lua_call(p->L, 2, 1);
  pop_list(p->L, p->n, f);
  p->evaluations++;
  return GSL_SUCCESS;
}

int main(int argc, char **argv) {
  lua_State *L = luaL_newstate();
  luaL_openlibs(L);
  if (argc != 4 || luaL_dofile(L, argv[1]) != LUA_OK)
    return EXIT_FAILURE;
  lua_getfield(L, -1, "detest");
  lua_rawgeti(L, -1, strtol(argv[2], NULL, 10));
  lua_getfield(L, -1, "t1");
  double t = 0, t1 = lua_tonumber(L, -1), tol = strtod(argv[3], NULL), y[LARGEST];
  lua_pop(L, 1);
  lua_getfield(L, -1, "y0");
  problem p = {L, (int)lua_rawlen(L, -1), 0};
  if (p.n > LARGEST)
    return EXIT_FAILURE;
  pop_list(L, p.n, y);
  gsl_odeiv2_system system = {right_hand_side, NULL, (size_t)p.n, &p};
  gsl_odeiv2_driver *driver =
      gsl_odeiv2_driver_alloc_y_new(&system, gsl_odeiv2_step_rk8pd, t1 / 1024, tol, tol);
  int status = gsl_odeiv2_driver_apply(driver, &t, t1, y);
  printf("%ld\n", p.evaluations);
  for (int i = 0; i < p.n; i++)
    printf("%.17g\n", y[i]);
  gsl_odeiv2_driver_free(driver);
  lua_close(L);
  return status == GSL_SUCCESS ? EXIT_SUCCESS : EXIT_FAILURE;
}
