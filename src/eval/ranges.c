#include "eval/ranges.h"
#include "tape/elementary.h"
#include <string.h>

#define DERIVATIVE(name, formula)                                                                  \
  static double d_##name(double x, double b) {                                                     \
    (void)b;                                                                                       \
    return formula;                                                                                \
  }

DERIVATIVE(exp, exp(x))
DERIVATIVE(log, 1 / x)
DERIVATIVE(log2, M_LOG2E / x)
DERIVATIVE(log10, M_LOG10E / x)
DERIVATIVE(log1p, 1 / (1 + x))
DERIVATIVE(sinh, cosh(x))
DERIVATIVE(cosh, sinh(x))
DERIVATIVE(tanh, 1 / (cosh(x) * cosh(x)))
DERIVATIVE(sqrt, 0.5 / sqrt(x))
DERIVATIVE(abs, (x > 0) - (x < 0))
DERIVATIVE(asin, 1 / sqrt(1 - x * x))
DERIVATIVE(acos, -1 / sqrt(1 - x * x))
DERIVATIVE(asinh, 1 / hypot(1, x))
DERIVATIVE(acosh, 1 / sqrt(x * x - 1))
DERIVATIVE(atanh, 1 / (1 - x * x))
DERIVATIVE(erf, (M_2_SQRTPI * exp(-x * x)))
DERIVATIVE(erfc, (-M_2_SQRTPI * exp(-x * x)))
DERIVATIVE(pow, (b * pow(x, b - 1)))

ls_derivative *ls_simple_derivative(int elementary) {
  static const struct {
    const char *name;
    ls_derivative *derivative;
  } known[] = {{"exp", d_exp},     {"expm1", d_exp},   {"log", d_log},     {"log2", d_log2},
               {"log10", d_log10}, {"log1p", d_log1p}, {"sinh", d_sinh},   {"cosh", d_cosh},
               {"tanh", d_tanh},   {"sqrt", d_sqrt},   {"abs", d_abs},     {"asin", d_asin},
               {"acos", d_acos},   {"asinh", d_asinh}, {"acosh", d_acosh}, {"atanh", d_atanh},
               {"erf", d_erf},     {"erfc", d_erfc},   {"pow", d_pow}};
  for (size_t k = 0; k < sizeof known / sizeof *known; k++)
    if (strcmp(known[k].name, ls_elementaries[elementary].name) == 0)
      return known[k].derivative;
  return NULL;
}

static ls_interval turning_at_zero(double (*f)(double, double), ls_interval x, double b) {
  ls_interval ends = ls_between(f(x.lo, b), f(x.hi, b));
  return x.lo < 0 && x.hi > 0 ? ls_hull(ends, ls_between(f(-0.0, b), f(0, b))) : ends;
}

/* Of a sine or cosine that has these values at the ends, and a maximum at `peak` turns. */
static ls_interval wave(ls_interval x, double at_lo, double at_hi, double peak) {
  double from = x.lo / (2 * M_PI) - peak, to = x.hi / (2 * M_PI) - peak;
  ls_interval ends = ls_between(at_lo, at_hi);
  return (ls_interval){floor(to - 0.5) < from - 0.5 ? ends.lo : -1, floor(to) < from ? ends.hi : 1};
}

static ls_range of_wave(int elementary, ls_interval x) {
  ls_interval sine = {-1, 1}, cosine = sine;
  if (x.hi - x.lo < 2 * M_PI) {
    double s[2], c[2];
    sincos(x.lo, s, c);
    sincos(x.hi, s + 1, c + 1);
    sine = wave(x, s[0], s[1], 0.25);
    cosine = wave(x, c[0], c[1], 0);
  }
  return elementary == LS_SIN ? (ls_range){sine, .by_a = cosine}
                              : (ls_range){cosine, .by_a = ls_opposite(sine)};
}

static ls_range of_power(ls_interval a, ls_interval b) {
  ls_interval logarithm = ls_between(log(a.lo), log(a.hi)), exponent = ls_times(b, logarithm);
  ls_interval value = {exp(exponent.lo), exp(exponent.hi)};
  return (ls_range){value, ls_times(ls_times(value, b), ls_reciprocal(a)),
                    .by_b = ls_times(value, logarithm)};
}

static ls_range of_extreme(bool is_max, ls_interval a, ls_interval b) {
  double (*choose)(double, double) = is_max ? fmax : fmin;
  bool is_below = a.hi <= b.lo, is_above = a.lo >= b.hi;
  ls_interval by_a = is_below || is_above ? ls_only(is_above == is_max) : (ls_interval){0, 1};
  return (ls_range){
      {choose(a.lo, b.lo), choose(a.hi, b.hi)}, by_a, .by_b = {1 - by_a.hi, 1 - by_a.lo}};
}

static ls_range of_remainder(int elementary, ls_interval a, ls_interval b) {
  ls_interval ratio = ls_times(a, ls_reciprocal(b));
  double (*whole)(double) = elementary == LS_FMOD ? trunc : floor;
  double count = whole(ratio.lo);
  ls_interval all = ls_hull(b, elementary == LS_FMOD ? ls_opposite(b) : ls_only(0));
  return (ls_range){all, ls_only(1), ls_only(-count), count != whole(ratio.hi)};
}

static ls_range of_polar(bool is_angle, ls_interval a, ls_interval b) {
  ls_interval square = ls_plus(ls_squared(a), ls_squared(b));
  ls_interval radius = {sqrt(square.lo), sqrt(square.hi)};
  ls_interval inverse = ls_reciprocal(is_angle ? square : radius);
  if (!is_angle)
    return (ls_range){radius, ls_times(a, inverse), .by_b = ls_times(b, inverse)};
  ls_range range = {{-M_PI, M_PI},
                    ls_times(b, inverse),
                    ls_opposite(ls_times(a, inverse)),
                    b.lo <= 0 && ls_has_zero(a)};
  if (!range.jumps)
    range.value = ls_hull(ls_between(atan2(a.lo, b.lo), atan2(a.lo, b.hi)),
                          ls_between(atan2(a.hi, b.lo), atan2(a.hi, b.hi)));
  return range;
}

/* All of these are monotone in each argument, but for equality. */
static ls_range of_flat(int elementary, ls_interval a, ls_interval b) {
  double (*f)(double, double) = ls_elementaries[elementary].evaluate;
  ls_interval value = ls_between(f(a.lo, b.hi), f(a.hi, b.lo));
  if (elementary == LS_EQUAL)
    value = (ls_interval){a.lo == b.hi && a.hi == b.lo, a.lo <= b.hi && b.lo <= a.hi};
  return (ls_range){value, .jumps = value.lo != value.hi};
}

/* The width of its argument over which a function has at most one turn. */
static double smooth_width(const char *name, ls_interval a) {
  if (strncmp(name, "airy", 4) == 0)
    return a.lo < 0 ? 2 / sqrt(1 - a.lo) : INFINITY;
  if (strncmp(name, "legendre", 8) == 0)
    return 8 / (1 + a.hi * a.hi);
  static const char *const waves[] = {"bessel_j", "bessel_y", "sin", "jacobi", "tan"};
  for (size_t k = 0; k < sizeof waves / sizeof *waves; k++)
    if (strncmp(name, waves[k], strlen(waves[k])) == 0)
      return 2;
  return INFINITY;
}

static ls_range by_sampling(int elementary, ls_interval a, ls_interval b) {
  static const double places[] = {0, 0.2113, 0.4721, 0.7887, 1};
  bool by_b = a.lo == a.hi;
  double width = by_b ? b.hi - b.lo : a.hi - a.lo, before = 0;
  if (!(width < smooth_width(ls_elementaries[elementary].name, a)) || (!by_b && b.lo != b.hi))
    return (ls_range){LS_WHOLE_LINE, .jumps = true};
  ls_interval value = {INFINITY, -INFINITY}, slope = value;
  for (int k = 0; k < 5; k++) {
    double f = ls_elementaries[elementary].evaluate(a.lo + places[k] * (a.hi - a.lo),
                                                    b.lo + places[k] * (b.hi - b.lo));
    value = ls_hull(value, ls_only(f));
    if (k > 0)
      slope = ls_hull(slope,
                      ls_only(width > 0 ? (f - before) / (places[k] - places[k - 1]) / width : 0));
    before = f;
  }
  slope = ls_widened(slope, slope.hi - slope.lo);
  return (ls_range){ls_widened(value, value.hi - value.lo), by_b ? ls_only(0) : slope,
                    .by_b = by_b ? slope : ls_only(0)};
}

ls_range ls_range_of_call(int elementary, ls_derivative *derivative, ls_interval a, ls_interval b) {
  if (derivative && b.lo == b.hi)
    return (ls_range){turning_at_zero(ls_elementaries[elementary].evaluate, a, b.lo),
                      .by_a = turning_at_zero(derivative, a, b.lo)};
  switch (elementary) {
  case LS_SIN:
  case LS_COS: return of_wave(elementary, a);
  case LS_POW: return of_power(a, b);
  case LS_MIN:
  case LS_MAX: return of_extreme(elementary == LS_MAX, a, b);
  case LS_MODULO:
  case LS_FMOD: return of_remainder(elementary, a, b);
  case LS_ATAN2:
  case LS_HYPOT: return of_polar(elementary == LS_ATAN2, a, b);
  default:
    return ls_is_flat(elementary) ? of_flat(elementary, a, b) : by_sampling(elementary, a, b);
  }
}

/* Taylor's formula is exact for a cubic piece. */
static ls_interval over_piece(const ls_curve *curve, double from, double to, int derivative) {
  double middle = from + (to - from) / 2, radius = (to - from) / 2, reach = 0;
  for (int order = 3; order > derivative; order--)
    reach = (reach + fabs(curve->evaluate(curve, middle, order))) * radius / (order - derivative);
  return ls_widened(ls_only(curve->evaluate(curve, middle, derivative)), reach);
}

ls_range ls_range_of_curve(const ls_curve *curve, ls_interval x, int derivative) {
  enum { MOST_PIECES = 64 };
  if (x.lo == x.hi)
    return (ls_range){.value = ls_only(curve->evaluate(curve, x.lo, derivative))};
  double first = curve->piece ? curve->piece(curve, x.lo) : NAN;
  double more = curve->piece ? curve->piece(curve, x.hi) - first : NAN;
  if (!(more < MOST_PIECES))
    return (ls_range){LS_WHOLE_LINE, .jumps = true};
  ls_range range = {{INFINITY, -INFINITY}, .by_a = {INFINITY, -INFINITY}};
  for (int k = 0; k <= (int)more; k++) {
    double from = k == 0 ? x.lo : curve->knot(curve, first + k);
    double to = k == (int)more ? x.hi : curve->knot(curve, first + k + 1);
    range.value = ls_hull(range.value, over_piece(curve, from, to, derivative));
    range.by_a = ls_hull(range.by_a, over_piece(curve, from, to, derivative + 1));
  }
  range.jumps =
      more > 0 && (curve->is_stepped || derivative > 0) && range.value.lo < range.value.hi;
  return range;
}
