#include "eval/unbounded.h"
#include "tape/elementary.h"

/* Past 2^53 an exponent is no longer exact. */
static ls_unbounded power_of_two(double x, double factor) {
  double whole = fabs(x) < 0x1p53 ? floor(x) : 0;
  return ls_unbounded_of(factor * exp2(x - whole), whole);
}

static double binary_logarithm(ls_unbounded a) { return log2(fabs(a.fraction)) + a.exponent; }

ls_unbounded ls_unbounded_call(int elementary, ls_unbounded a, ls_unbounded b) {
  double x = ls_unbounded_value(a), y = ls_unbounded_value(b);
  double plain = ls_elementaries[elementary].evaluate(x, y);
  if (isnormal(plain) || a.fraction == 0 || !isfinite(a.fraction))
    return ls_unbounded_of(plain, 0);
  switch (elementary) {
  case LS_EXPONENTIAL: return power_of_two(x * M_LOG2E, 1);
  case LS_EXPM1:
  case LS_SINH:
  case LS_COSH:
    return isinf(plain)
               ? power_of_two(fabs(x) * M_LOG2E, copysign(elementary == LS_EXPM1 ? 1 : 0.5, plain))
               : a;
  case LS_LOGARITHM: return ls_unbounded_of(a.fraction < 0 ? NAN : M_LN2 * binary_logarithm(a), 0);
  case LS_SQRT:
  case LS_POW:
    y = elementary == LS_SQRT ? 0.5 : y;
    return power_of_two(y * binary_logarithm(a), pow(copysign(1, a.fraction), y));
  case LS_ABS: return (ls_unbounded){fabs(a.fraction), a.exponent};
  default: return ls_unbounded_of(plain, 0);
  }
}
