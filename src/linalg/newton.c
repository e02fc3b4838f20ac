#include "linalg/newton.h"
#include "linalg/dense.h"
#include <float.h>
#include <math.h>

/* Far from the root of a quadratic, each iteration only halves the distance. */
enum { MOST_ITERATIONS = 100, MOST_HALVINGS = 30 };

/* After a leap over many swings of f, a modest gain says nothing about being near a root. */
static const double fast = 0x1p-10;

ls_newton ls_new_newton(const ls_newton_system *system, size_t unknowns, size_t period,
                        ls_arena *arena) {
  double *v = arena->reserve(arena, 7 * unknowns * sizeof(double));
  size_t n = unknowns;
  return (ls_newton){system,    n,         period,    v,         v + n,
                     v + 2 * n, v + 3 * n, v + 4 * n, v + 5 * n, v + 6 * n};
}

static ls_status find_residual(ls_newton *s) {
  ls_status status = s->system->find_residual(s);
  return status == LS_OK && !ls_all_finite(false)(s->unknowns, s->residual) ? LS_NOT_FINITE
                                                                            : status;
}

/* To chase a residual that is rounding error would keep the entries that depend on it astir. */
static bool find_correction(ls_newton *s, bool spares_rounding) {
  for (size_t at = 0; at < s->unknowns; at++)
    s->correction[at] =
        spares_rounding && fabs(s->residual[at]) <= s->tolerances[at] ? 0 : s->residual[at];
  s->system->solve(s, s->correction);
  return ls_all_finite(false)(s->unknowns, s->correction);
}

/* Deuflhard's natural monotonicity test, with each entry in the units of its own way. */
static bool comes_closer(ls_newton *s) {
  double now = 0, before = 0;
  if (!find_correction(s, false))
    return false;
  for (size_t at = 0; at < s->unknowns; at++) {
    double size = fabs(s->start[at]) + fabs(s->earlier_correction[at]);
    now = size > 0 ? fmax(now, fabs(s->correction[at]) / size) : now;
    before = size > 0 ? fmax(before, fabs(s->earlier_correction[at]) / size) : before;
  }
  return now < before || before < 0x1p-26;
}

/* Takes the correction, or as much of it as stays where f is defined. */
static ls_status advance(ls_newton *s, bool is_damped) {
  memcpy(s->start, s->values, s->unknowns * sizeof(double));
  memcpy(s->earlier_residual, s->residual, s->unknowns * sizeof(double));
  memcpy(s->earlier_correction, s->correction, s->unknowns * sizeof(double));
  /* If no shorter step does better, the residual is rounding error or the valley a false one. */
  for (int pass = !is_damped; pass < 2; pass++)
    for (int halvings = 0; halvings <= MOST_HALVINGS; halvings++) {
      double share = ldexp(1, -halvings);
      for (size_t at = 0; at < s->unknowns; at++)
        s->values[at] = s->start[at] + share * s->earlier_correction[at];
      ls_status status = find_residual(s);
      if (status == LS_OK ? pass == 1 || comes_closer(s) : status >= LS_CALLBACK_FAILED)
        return status;
    }
  return LS_NO_CONVERGENCE;
}

static bool closes_in(const ls_newton *s) {
  for (size_t i = 0; i < s->period; i++) {
    double now = 0, before = 0, rounding = 0;
    for (size_t at = i; at < s->unknowns; at += s->period) {
      now += fabs(s->correction[at]);
      before += fabs(s->earlier_correction[at]);
      rounding += DBL_EPSILON * fabs(s->values[at]);
    }
    if (now > fast * before + rounding)
      return false;
  }
  return true;
}

/* The largest residual in units of its tolerance. */
static double excess(const ls_newton *s, const double *residual) {
  double worst = 0;
  for (size_t at = 0; at < s->unknowns; at++) {
    double ratio = fabs(residual[at]) / s->tolerances[at];
    worst = ratio > worst ? ratio : worst;
  }
  return worst;
}

/* Then even a singular Jacobian does no harm. */
static bool is_exact(ls_newton *s) {
  for (size_t at = 0; at < s->unknowns; at++)
    if (s->residual[at] != 0)
      return false;
  return memset(s->correction, 0, s->unknowns * sizeof(double));
}

ls_status ls_newton_iterate(ls_newton *s) {
  const ls_newton_system *system = s->system;
  ls_status status = find_residual(s);
  if (status != LS_OK)
    return status;
  bool keeps_factors = false, stalls = false;
  for (int k = 0, attempts = 0; k < MOST_ITERATIONS; k++) {
    if (is_exact(s))
      return LS_OK;
    if (!keeps_factors && ((status = system->factor(s)) != LS_OK || !find_correction(s, stalls)))
      break;
    if ((status = advance(s, system->is_damped && !keeps_factors)) != LS_OK)
      break;
    system->find_tolerances(s, 0);
    double now = excess(s, s->residual), before = excess(s, s->earlier_residual);
    stalls = now > 1 && now > before / 2;
    if (stalls) {
      if ((status = system->find_tolerances(s, ++attempts)) != LS_OK)
        break;
      now = excess(s, s->residual), before = excess(s, s->earlier_residual);
    }
    /* The first residual within the tolerance still has a sign that would add up over the steps. */
    if (now <= 1 && before <= 1 && find_correction(s, false))
      return LS_OK;
    keeps_factors = find_correction(s, stalls) && (now <= 1 || (!stalls && closes_in(s)));
  }
  return status >= LS_CALLBACK_FAILED ? status : LS_NO_CONVERGENCE;
}
