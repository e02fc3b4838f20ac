/* Intervals. They are rounded to nearest: their users look for features, and prove nothing to the
 * last bit. What is not a number anywhere in one makes it the whole line. */
#ifndef LS_INTERVAL_H
#define LS_INTERVAL_H

#include "base/extremes.h"
#include <math.h>
#include <stdbool.h>

typedef struct {
  double lo, hi;
} ls_interval;

#define LS_WHOLE_LINE ((ls_interval){-INFINITY, INFINITY})

static inline ls_interval ls_between(double a, double b) {
  return a <= b ? (ls_interval){a, b} : a > b ? (ls_interval){b, a} : LS_WHOLE_LINE;
}

static inline ls_interval ls_only(double x) { return ls_between(x, x); }

static inline ls_interval ls_hull(ls_interval a, ls_interval b) {
  return (ls_interval){ls_lesser(a.lo, b.lo), ls_greater(a.hi, b.hi)};
}

static inline bool ls_has_zero(ls_interval x) { return x.lo <= 0 && x.hi >= 0; }
static inline double ls_magnitude(ls_interval x) { return ls_greater(-x.lo, x.hi); }
static inline ls_interval ls_opposite(ls_interval x) { return (ls_interval){-x.hi, -x.lo}; }

static inline ls_interval ls_plus(ls_interval a, ls_interval b) {
  return ls_between(a.lo + b.lo, a.hi + b.hi);
}

static inline ls_interval ls_widened(ls_interval x, double by) {
  return ls_between(x.lo - by, x.hi + by);
}

/* An exact 0 stays 0, whatever bounds the other factor has. */
static inline double ls_bound_product(double a, double b) { return a == 0 || b == 0 ? 0 : a * b; }

static inline ls_interval ls_times(ls_interval a, ls_interval b) {
  return ls_hull(ls_between(ls_bound_product(a.lo, b.lo), ls_bound_product(a.lo, b.hi)),
                 ls_between(ls_bound_product(a.hi, b.lo), ls_bound_product(a.hi, b.hi)));
}

static inline ls_interval ls_squared(ls_interval x) {
  ls_interval ends = ls_between(x.lo * x.lo, x.hi * x.hi);
  return (ls_interval){ls_has_zero(x) ? 0 : ends.lo, ends.hi};
}

static inline ls_interval ls_reciprocal(ls_interval x) {
  return ls_has_zero(x) ? LS_WHOLE_LINE : (ls_interval){1 / x.hi, 1 / x.lo};
}

#endif
