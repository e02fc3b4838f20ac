/* Numbers with the precision of a double, and an exponent that neither overflows nor underflows.
 * Within the range of doubles they round as those do. */
#ifndef LS_UNBOUNDED_H
#define LS_UNBOUNDED_H

#include <math.h>

/* fraction * 2^exponent. Any two fractions have a product and a quotient in range. */
typedef struct {
  double fraction, exponent;
} ls_unbounded;

static inline ls_unbounded ls_unbounded_of(double fraction, double exponent) {
  int shift = 0;
  if (fraction == 0 || !isfinite(fraction))
    return (ls_unbounded){fraction, 0};
  if (fabs(fraction) > 0x1p400 || fabs(fraction) < 0x1p-400)
    fraction = frexp(fraction, &shift);
  return (ls_unbounded){fraction, exponent + shift};
}

static inline double ls_unbounded_value(ls_unbounded x) {
  return x.exponent == 0 ? x.fraction : ldexp(x.fraction, (int)fmax(fmin(x.exponent, 4096), -4096));
}

static inline ls_unbounded ls_unbounded_negate(ls_unbounded a) {
  return (ls_unbounded){-a.fraction, a.exponent};
}

static inline ls_unbounded ls_unbounded_multiply(ls_unbounded a, ls_unbounded b) {
  return ls_unbounded_of(a.fraction * b.fraction, a.exponent + b.exponent);
}

static inline ls_unbounded ls_unbounded_divide(ls_unbounded a, ls_unbounded b) {
  return ls_unbounded_of(a.fraction / b.fraction, a.exponent - b.exponent);
}

static inline ls_unbounded ls_unbounded_add(ls_unbounded a, ls_unbounded b) {
  double exponent =
      b.fraction == 0 || (a.fraction != 0 && a.exponent > b.exponent) ? a.exponent : b.exponent;
  a.exponent -= exponent;
  b.exponent -= exponent;
  return ls_unbounded_of(ls_unbounded_value(a) + ls_unbounded_value(b), exponent);
}

/* `elementary` is an index into ls_elementaries. */
ls_unbounded ls_unbounded_call(int elementary, ls_unbounded a, ls_unbounded b);

#endif
