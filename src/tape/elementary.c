#include "tape/elementary.h"
#include "linalg/mathieu.h"
#include "linalg/stumpff.h"
#include <float.h>
#include <gsl/gsl_errno.h>
#include <gsl/gsl_sf.h>
#include <math.h>
#include <string.h>

/* Values. */

#define UNARY(name, formula)                                                                       \
  static double name##_value(double a, double b) {                                                 \
    (void)b;                                                                                       \
    return formula;                                                                                \
  }

/* An underflow is a right answer; every other failure of GSL becomes NaN. */
#define SPECIAL(name, domain, call)                                                                \
  static double name##_value(double a, double b) {                                                 \
    gsl_sf_result r = {0, 0};                                                                      \
    if (!isfinite(a) || !isfinite(b) || !(domain))                                                 \
      return NAN;                                                                                  \
    int status = call;                                                                             \
    return status == GSL_SUCCESS || status == GSL_EUNDRFLW ? r.val : NAN;                          \
  }

/* GSL's recurrences take time in proportion to the order. */
static bool is_order(double n) { return n == floor(n) && fabs(n) <= 1e5; }

/* GSL has it for x > 0, where the recurrence leads. */
static int polygamma(int n, double x, gsl_sf_result *r) {
  int shift = x > 0 ? 0 : 1 - (int)x, status = gsl_sf_psi_n_e(n, x + shift, r);
  for (int k = 0; k < shift; k++)
    r->val += gsl_sf_fact(n) * pow(-(x + k), -n - 1);
  return status;
}

/* A derivative of P_n is a Gegenbauer polynomial. `order` is n, and 1/16 for each derivative after
 * the first. */
static int legendre_slope(double order, double x, gsl_sf_result *r) {
  int n = (int)order, k = 1 + (int)(16 * (order - n));
  int status = n < k ? GSL_SUCCESS : gsl_sf_gegenpoly_n_e(n - k, k + 0.5, x, r);
  r->val *= gsl_sf_doublefact(2 * k - 1);
  return status;
}

UNARY(sin, sin(a))
UNARY(cos, cos(a))
UNARY(tan, tan(a))
UNARY(asin, asin(a))
UNARY(acos, acos(a))
UNARY(exp, exp(a))
UNARY(log, log(a))
UNARY(sqrt, sqrt(a))
UNARY(abs, fabs(a))
/* Lua gives integers, which have no -0. */
UNARY(floor, floor(a) + 0.0)
UNARY(ceil, ceil(a) + 0.0)
UNARY(trunc, trunc(a))
UNARY(sinh, sinh(a))
UNARY(cosh, cosh(a))
UNARY(tanh, tanh(a))
UNARY(asinh, asinh(a))
UNARY(acosh, acosh(a))
UNARY(atanh, atanh(a))
UNARY(log10, log10(a))
UNARY(log2, log2(a))
UNARY(expm1, expm1(a))
UNARY(log1p, log1p(a))
UNARY(erf, erf(a))
UNARY(erfc, erfc(a))
UNARY(sign, isnan(a) ? a : (a > 0) - (a < 0))
UNARY(sinc, a == 0 ? 1 : sin(a) / a)
SPECIAL(sinc_slope, true, (gsl_sf_bessel_j1_e(fabs(a), &r), r.val *= a < 0 ? 1 : -1, GSL_SUCCESS))
SPECIAL(gamma, true, gsl_sf_gamma_e(a, &r))
SPECIAL(lngamma, true, gsl_sf_lngamma_e(a, &r))
SPECIAL(digamma, true, gsl_sf_psi_e(a, &r))
SPECIAL(trigamma, a > -1e5, gsl_sf_psi_1_e(a, &r))
SPECIAL(polygamma, is_order(a) && a > 1 && b > -1e5, polygamma((int)a, b, &r))
SPECIAL(airy_ai, true, gsl_sf_airy_Ai_e(a, GSL_PREC_DOUBLE, &r))
SPECIAL(airy_bi, true, gsl_sf_airy_Bi_e(a, GSL_PREC_DOUBLE, &r))
SPECIAL(airy_ai_prime, true, gsl_sf_airy_Ai_deriv_e(a, GSL_PREC_DOUBLE, &r))
SPECIAL(airy_bi_prime, true, gsl_sf_airy_Bi_deriv_e(a, GSL_PREC_DOUBLE, &r))
SPECIAL(bessel_j, is_order(a), gsl_sf_bessel_Jn_e((int)a, b, &r))
SPECIAL(bessel_y, is_order(a), gsl_sf_bessel_Yn_e((int)a, b, &r))
SPECIAL(bessel_i, is_order(a), gsl_sf_bessel_In_e((int)a, b, &r))
SPECIAL(bessel_k, is_order(a), gsl_sf_bessel_Kn_e((int)a, b, &r))
SPECIAL(legendre_p, is_order(a), gsl_sf_legendre_Pl_e((int)a, b, &r))
SPECIAL(legendre_slope, is_order(floor(a)) && a >= 0, legendre_slope(a, b, &r))
SPECIAL(elliptic_k, true, gsl_sf_ellint_Kcomp_e(a, GSL_PREC_DOUBLE, &r))
SPECIAL(elliptic_e, true, gsl_sf_ellint_Ecomp_e(a, GSL_PREC_DOUBLE, &r))
SPECIAL(jacobi_sn, true, gsl_sf_elljac_e(a, b, &r.val, &r.err, &(double){0}))
SPECIAL(jacobi_cn, true, gsl_sf_elljac_e(a, b, &r.err, &r.val, &(double){0}))
SPECIAL(jacobi_dn, true, gsl_sf_elljac_e(a, b, &r.err, &(double){0}, &r.val))
SPECIAL(expint_ei, true, gsl_sf_expint_Ei_e(a, &r))
SPECIAL(sine_integral, true, gsl_sf_Si_e(a, &r))
static double mathieu_a_value(double n, double q) { return ls_mathieu(LS_MATHIEU_A, n, q); }
static double mathieu_b_value(double n, double q) { return ls_mathieu(LS_MATHIEU_B, n, q); }
static double stumpff_value(double k, double z) {
  return k >= 0 && k <= LS_HIGHEST_STUMPFF && k == (int)k ? ls_stumpff((int)k, z) : NAN;
}

/* These four follow Lua 5.4, down to what they make of a NaN. */
static double pow_value(double a, double b) { return b == 2 ? a * a : pow(a, b); }
static double min_value(double a, double b) { return b < a ? b : a; }
static double max_value(double a, double b) { return a < b ? b : a; }
static double modulo_value(double a, double b) {
  double remainder = fmod(a, b);
  return remainder * b < 0 ? remainder + b : remainder;
}

static double less_value(double a, double b) { return a < b; }
static double at_most_value(double a, double b) { return a <= b; }
static double equal_value(double a, double b) { return a == b; }

/* Derivatives, in a notation that is short enough to read as formulas. */

#define RULE(name, formula)                                                                        \
  static ls_node name(ls_call_site at) {                                                           \
    (void)at;                                                                                      \
    return formula;                                                                                \
  }
#define A at.a
#define B at.b
#define F at.f
#define NUM(x) ls_number(at.tape, x)
#define ADD(x, y) ls_add(at.tape, x, y)
#define SUB(x, y) ls_subtract(at.tape, x, y)
#define MUL(x, y) ls_multiply(at.tape, x, y)
#define DIV(x, y) ls_divide(at.tape, x, y)
#define NEG(x) ls_negate(at.tape, x)
#define SQUARE(x) ls_call(at.tape, LS_POW, x, NUM(2))
#define CALL2(name, x, y) ls_call(at.tape, ls_find_elementary(#name), x, y)
#define CALL(name, x) CALL2(name, x, LS_ZERO)
#define BELOW(name) CALL2(name, SUB(A, LS_ONE), B)
#define ABOVE(name) CALL2(name, ADD(A, LS_ONE), B)
#define STUMPFF(k) CALL2(stumpff, NUM(k), SQUARE(A))
#define JACOBI(name) CALL2(jacobi_##name, A, B)

RULE(zero, LS_ZERO)
RULE(one, LS_ONE)
RULE(d_sin, CALL(cos, A))
RULE(d_cos, NEG(CALL(sin, A)))
RULE(d_tan, ADD(LS_ONE, SQUARE(F)))
RULE(d_asin, DIV(LS_ONE, CALL(sqrt, SUB(LS_ONE, SQUARE(A)))))
RULE(d_acos, NEG(d_asin(at)))
RULE(d_atan2_a, DIV(B, ADD(SQUARE(A), SQUARE(B))))
RULE(d_atan2_b, NEG(DIV(A, ADD(SQUARE(A), SQUARE(B)))))
RULE(d_exp, F)
RULE(d_log, DIV(LS_ONE, A))
RULE(d_pow_a, MUL(B, CALL2(pow, A, SUB(B, LS_ONE))))
RULE(d_pow_b, MUL(F, CALL(log, ADD(A, NUM(DBL_MIN)))))
RULE(d_sqrt, DIV(NUM(0.5), F))
RULE(d_abs, CALL(sign, A))
RULE(d_min_b, CALL2(less, B, A))
RULE(d_min_a, SUB(LS_ONE, d_min_b(at)))
RULE(d_max_b, CALL2(less, A, B))
RULE(d_max_a, SUB(LS_ONE, d_max_b(at)))
RULE(d_remainder_b, DIV(SUB(F, A), B))
RULE(d_sinh, CALL(cosh, A))
RULE(d_cosh, CALL(sinh, A))
RULE(d_tanh, SUB(LS_ONE, SQUARE(F)))
RULE(d_asinh, DIV(LS_ONE, CALL2(hypot, A, LS_ONE)))
RULE(d_acosh, DIV(LS_ONE, CALL(sqrt, SUB(SQUARE(A), LS_ONE))))
RULE(d_atanh, DIV(LS_ONE, SUB(LS_ONE, SQUARE(A))))
RULE(d_log10, DIV(NUM(M_LOG10E), A))
RULE(d_log2, DIV(NUM(M_LOG2E), A))
RULE(d_expm1, CALL(exp, A))
RULE(d_log1p, DIV(LS_ONE, ADD(LS_ONE, A)))
RULE(d_hypot_a, DIV(A, F))
RULE(d_hypot_b, DIV(B, F))
RULE(d_erf, MUL(NUM(M_2_SQRTPI), CALL(exp, NEG(SQUARE(A)))))
RULE(d_erfc, NEG(d_erf(at)))
RULE(d_sinc, CALL(sinc_slope, A))
RULE(d_sinc_slope, SUB(MUL(NUM(2), SUB(STUMPFF(2), STUMPFF(3))), STUMPFF(1)))
RULE(d_trigamma, CALL2(polygamma, NUM(2), A))
RULE(d_polygamma, ABOVE(polygamma))
RULE(d_legendre_slope, CALL2(legendre_slope, ADD(A, NUM(1.0 / 16)), B))
RULE(d_gamma, MUL(F, CALL(digamma, A)))
RULE(d_lngamma, CALL(digamma, A))
RULE(d_digamma, CALL(trigamma, A))
RULE(d_airy_ai, CALL(airy_ai_prime, A))
RULE(d_airy_bi, CALL(airy_bi_prime, A))
RULE(d_airy_ai_prime, MUL(A, CALL(airy_ai, A)))
RULE(d_airy_bi_prime, MUL(A, CALL(airy_bi, A)))
RULE(d_bessel_j, MUL(NUM(0.5), SUB(BELOW(bessel_j), ABOVE(bessel_j))))
RULE(d_bessel_y, MUL(NUM(0.5), SUB(BELOW(bessel_y), ABOVE(bessel_y))))
RULE(d_bessel_i, MUL(NUM(0.5), ADD(BELOW(bessel_i), ABOVE(bessel_i))))
RULE(d_bessel_k, MUL(NUM(-0.5), ADD(BELOW(bessel_k), ABOVE(bessel_k))))
RULE(d_legendre_p, CALL2(legendre_slope, A, B))
RULE(d_elliptic_k, DIV(SUB(DIV(CALL(elliptic_e, A), SUB(LS_ONE, SQUARE(A))), F), A))
RULE(d_elliptic_e, DIV(SUB(F, CALL(elliptic_k, A)), A))
RULE(d_jacobi_sn, MUL(JACOBI(cn), JACOBI(dn)))
RULE(d_jacobi_cn, NEG(MUL(JACOBI(sn), JACOBI(dn))))
RULE(d_jacobi_dn, NEG(MUL(B, MUL(JACOBI(sn), JACOBI(cn)))))
RULE(d_expint_ei, DIV(CALL(exp, A), A))
RULE(d_sine_integral, CALL(sinc, A))
RULE(d_stumpff, MUL(NUM(0.5), SUB(MUL(A, CALL2(stumpff, ADD(A, NUM(2)), B)), ABOVE(stumpff))))

#define OF_ONE(name, derivative)                                                                   \
  {                                                                                                \
#name, 1, name##_value, { derivative, zero }                                                   \
  }
#define OF_TWO(name, by_a, by_b)                                                                   \
  {                                                                                                \
#name, 2, name##_value, { by_a, by_b }                                                         \
  }

const ls_elementary ls_elementaries[] = {
    [LS_SIN] = OF_ONE(sin, d_sin),
    [LS_COS] = OF_ONE(cos, d_cos),
    [LS_EXPONENTIAL] = OF_ONE(exp, d_exp),
    [LS_LOGARITHM] = OF_ONE(log, d_log),
    [LS_EXPM1] = OF_ONE(expm1, d_expm1),
    [LS_SINH] = OF_ONE(sinh, d_sinh),
    [LS_COSH] = OF_ONE(cosh, d_cosh),
    [LS_POW] = OF_TWO(pow, d_pow_a, d_pow_b),
    [LS_SQRT] = OF_ONE(sqrt, d_sqrt),
    [LS_ABS] = OF_ONE(abs, d_abs),
    [LS_MIN] = OF_TWO(min, d_min_a, d_min_b),
    [LS_MAX] = OF_TWO(max, d_max_a, d_max_b),
    [LS_ATAN2] = {"atan2", 2, atan2, {d_atan2_a, d_atan2_b}},
    [LS_LESS] = OF_TWO(less, zero, zero),
    [LS_AT_MOST] = OF_TWO(at_most, zero, zero),
    [LS_EQUAL] = OF_TWO(equal, zero, zero),
    [LS_TRUNC] = OF_ONE(trunc, zero),
    [LS_FLOOR] = OF_ONE(floor, zero),
    [LS_CEIL] = OF_ONE(ceil, zero),
    [LS_MODULO] = OF_TWO(modulo, one, d_remainder_b),
    [LS_FMOD] = {"fmod", 2, fmod, {one, d_remainder_b}},
    [LS_SIGN] = OF_ONE(sign, zero),
    [LS_HYPOT] = {"hypot", 2, hypot, {d_hypot_a, d_hypot_b}},
    [LS_STUMPFF] = OF_TWO(stumpff, NULL, d_stumpff),
    OF_ONE(tan, d_tan),
    OF_ONE(asin, d_asin),
    OF_ONE(acos, d_acos),
    OF_ONE(tanh, d_tanh),
    OF_ONE(asinh, d_asinh),
    OF_ONE(acosh, d_acosh),
    OF_ONE(atanh, d_atanh),
    OF_ONE(log10, d_log10),
    OF_ONE(log2, d_log2),
    OF_ONE(log1p, d_log1p),
    OF_ONE(erf, d_erf),
    OF_ONE(erfc, d_erfc),
    OF_ONE(sinc, d_sinc),
    OF_ONE(sinc_slope, d_sinc_slope),
    OF_ONE(gamma, d_gamma),
    OF_ONE(lngamma, d_lngamma),
    OF_ONE(digamma, d_digamma),
    OF_ONE(trigamma, d_trigamma),
    OF_TWO(polygamma, NULL, d_polygamma),
    OF_ONE(airy_ai, d_airy_ai),
    OF_ONE(airy_bi, d_airy_bi),
    OF_ONE(airy_ai_prime, d_airy_ai_prime),
    OF_ONE(airy_bi_prime, d_airy_bi_prime),
    OF_TWO(bessel_j, NULL, d_bessel_j),
    OF_TWO(bessel_y, NULL, d_bessel_y),
    OF_TWO(bessel_i, NULL, d_bessel_i),
    OF_TWO(bessel_k, NULL, d_bessel_k),
    OF_TWO(legendre_p, NULL, d_legendre_p),
    OF_TWO(legendre_slope, NULL, d_legendre_slope),
    OF_ONE(elliptic_k, d_elliptic_k),
    OF_ONE(elliptic_e, d_elliptic_e),
    OF_TWO(jacobi_sn, d_jacobi_sn, NULL),
    OF_TWO(jacobi_cn, d_jacobi_cn, NULL),
    OF_TWO(jacobi_dn, d_jacobi_dn, NULL),
    OF_ONE(expint_ei, d_expint_ei),
    OF_ONE(sine_integral, d_sine_integral),
    OF_TWO(mathieu_a, NULL, NULL),
    OF_TWO(mathieu_b, NULL, NULL),
    {NULL, 0, NULL, {NULL, NULL}},
};

int ls_find_elementary(const char *name) {
  for (int i = 0; ls_elementaries[i].name; i++)
    if (ls_elementaries[i].name[0] == name[0] && strcmp(ls_elementaries[i].name, name) == 0)
      return i;
  return -1;
}
