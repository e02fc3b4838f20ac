/* Zeros of functions of y, which may be programs or callbacks. */
#ifndef LS_ZERO_H
#define LS_ZERO_H

#include "eval/program.h"
#include "linalg/newton.h"

/* The functions are narrow, and are those of ls_stage_functions. */
typedef struct {
  ls_newton newton;
  ls_function *residual, *jacobian, *rounding;
  double *work;
} ls_zero_finder;

ls_zero_finder *ls_new_zero_finder(ls_function *residual, ls_function *jacobian,
                                   ls_function *rounding, int n, ls_arena *arena);

/* Newton's method, which replaces the guess in `x`. */
ls_status ls_zero_near(ls_zero_finder *self, double *x);

/* Brent's method, from GSL. Gives LS_NO_CONVERGENCE if the sign does not change. */
ls_status ls_zero_between(ls_function *residual, double a, double b, double *x);

/* The equation of a tape that ls_extract_equation has filled. It lives in the arena. */
const ls_equation *ls_compile_equation(ls_equation equation, ls_arena *arena);

#endif
