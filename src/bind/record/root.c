/* Brent's method, from GSL, on a Lua function. */
#include "bind/module.h"
#include "bind/scalar/scalar.h"
#include <float.h>
#include <gsl/gsl_roots.h>
#include <math.h>

enum { MOST_ITERATIONS = 4000 };

typedef struct {
  lua_State *L;
  bool failed; /* then the error is on top of the stack */
} search;

static double evaluate(double x, void *context) {
  search *s = context;
  if (s->failed)
    return NAN;
  lua_pushvalue(s->L, 1);
  lua_pushnumber(s->L, x);
  s->failed = lua_pcall(s->L, 1, 1, 0) != LUA_OK;
  if (s->failed)
    return NAN;
  double value = lua_tonumber(s->L, -1);
  lua_pop(s->L, 1);
  return value;
}

/* root(f, a, b), where f gives finite numbers, of opposite signs at a and b. */
static int root(lua_State *L) {
  double a = luaL_checknumber(L, 2), b = luaL_checknumber(L, 3);
  search s = {L, false};
  gsl_function function = {evaluate, &s};
  gsl_root_fsolver *solver = gsl_root_fsolver_alloc(gsl_root_fsolver_brent);
  if (!solver)
    ls_raise(L, "not enough memory");
  int status = gsl_root_fsolver_set(solver, &function, fmin(a, b), fmax(a, b));
  for (int k = 0; status == 0 && k < MOST_ITERATIONS; k++) {
    status = gsl_root_fsolver_iterate(solver);
    double low = gsl_root_fsolver_x_lower(solver), high = gsl_root_fsolver_x_upper(solver);
    if (high - low <= DBL_EPSILON * (2 * fabs(low) + DBL_EPSILON * fabs(b - a)))
      break;
  }
  double x = gsl_root_fsolver_root(solver);
  gsl_root_fsolver_free(solver);
  if (s.failed)
    return lua_error(L);
  if (status != 0)
    ls_raise(L, "ls.root: the function does not change sign between %f and %f", a, b);
  lua_pushnumber(L, x);
  return 1;
}

void ls_open_roots(lua_State *L) {
  lua_pushcfunction(L, root);
  lua_setfield(L, -2, "root");
}
