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

/* Iterates x -> x - residual(x) for as long as any entry gains. `work` has room for 2 n numbers. */
ls_status ls_iterate_map(ls_function *residual, int n, double *x, double *work);

/* Brent's method, from GSL. Gives LS_NO_CONVERGENCE if the sign does not change. */
ls_status ls_zero_between(ls_function *residual, double a, double b, double *x);

/* Newton's method is at its end once a correction is a small share of the zero, and the next, by
 * their quadratic fall, would be a negligible one. */
#define LS_SMALL_SHARE 0x1p-27
#define LS_NEGLIGIBLE_SHARE 0x1p-60

/* The equation of a tape that ls_extract_equation has filled. It lives in the arena. */
typedef enum { LS_BY_NEWTON, LS_BY_BRACKET, LS_BY_ITERATION } ls_search_kind;
const ls_equation *ls_compile_equation(ls_equation equation, ls_search_kind kind, ls_arena *arena);

#endif
