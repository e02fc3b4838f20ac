/* The ranges of the functions that a record can call, and of their derivatives. */
#ifndef LS_RANGES_H
#define LS_RANGES_H

#include "eval/interval.h"
#include "tape/tape.h"

typedef struct {
  ls_interval value, by_a, by_b;
  bool jumps;
} ls_range;

typedef double ls_derivative(double x, double b);

/* The derivative by its first argument of a function that, like it, turns only at 0; or NULL. */
ls_derivative *ls_simple_derivative(int elementary);

/* Functions without a rule, such as Bessel's, are sampled. */
ls_range ls_range_of_call(int elementary, ls_derivative *derivative, ls_interval a, ls_interval b);

ls_range ls_range_of_curve(const ls_curve *curve, ls_interval x, int derivative);

#endif
