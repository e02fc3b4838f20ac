#include "eval/zero.h"
#include "base/extremes.h"
#include "eval/recompute.h"
#include "linalg/dense.h"
#include "tape/derive.h"
#include <float.h>
#include <gsl/gsl_roots.h>
#include <math.h>

enum { MOST_BRACKETINGS = 4000, MOST_SWEEPS = 2000, MOST_CALM_SWEEPS = 16 };

static ls_status call_at(ls_function *function, const ls_newton *newton, double h) {
  function->registers[LS_INPUT_H] = h;
  memcpy(function->registers + LS_INPUT_Y, newton->values, newton->unknowns * sizeof(double));
  return function->call(function);
}

static const double *first_output(const ls_function *function) {
  return function->registers + function->outputs[0];
}

static ls_status find_residual(ls_newton *newton) {
  ls_function *function = ((ls_zero_finder *)newton)->residual;
  ls_status status = call_at(function, newton, 0);
  for (size_t i = 0; status == LS_OK && i < newton->unknowns; i++)
    newton->residual[i] = -function->registers[function->outputs[i]];
  return status;
}

static ls_status find_jacobian(ls_newton *newton) {
  return call_at(((ls_zero_finder *)newton)->jacobian, newton, 0);
}

/* ls_solve factors anew, but it needs no sizes of the unknowns, which a guess of 0 would lack. */
static void solve(ls_newton *newton, double *residual) {
  const ls_zero_finder *self = (ls_zero_finder *)newton;
  if (newton->unknowns == 1)
    *residual /= *first_output(self->jacobian);
  else
    ls_solve(false)((int)newton->unknowns, 1, first_output(self->jacobian), residual, residual,
                    self->work);
}

static ls_status find_tolerances(ls_newton *newton, int attempt) {
  ls_zero_finder *self = (ls_zero_finder *)newton;
  size_t n = newton->unknowns;
  double *found = memset(newton->tolerances, 0, n * sizeof(double));
  if (attempt > 0) {
    ls_status status = call_at(self->rounding ? self->rounding : self->residual, newton, attempt);
    if (status != LS_OK)
      return status;
    if (self->rounding)
      memcpy(found, first_output(self->rounding), n * sizeof(double));
    else
      ls_rounding_errors(self->residual, attempt, found);
  }
  const double *jacobian = first_output(self->jacobian);
  for (size_t i = 0; i < n; i++) {
    double terms = 0;
    for (size_t j = 0; j < n; j++)
      terms += fabs(jacobian[i * n + j]) * (fabs(newton->values[j]) + DBL_MIN / DBL_EPSILON);
    newton->tolerances[i] = 2 * DBL_EPSILON * terms + found[i] + DBL_MIN;
  }
  return LS_OK;
}

ls_zero_finder *ls_new_zero_finder(ls_function *residual, ls_function *jacobian,
                                   ls_function *rounding, int n, ls_arena *arena) {
  static const ls_newton_system system = {find_residual, find_jacobian, solve, find_tolerances,
                                          true};
  ls_zero_finder finder = {ls_new_newton(&system, n, n, arena), residual, jacobian, rounding,
                           arena->reserve(arena, ls_solve_work(n) * sizeof(double))};
  return ls_duplicate(arena, &finder, 1, sizeof finder);
}

ls_status ls_zero_near(ls_zero_finder *self, double *x) {
  ls_newton *newton = &self->newton;
  memcpy(newton->values, x, newton->unknowns * sizeof(double));
  ls_status status = ls_newton_iterate(newton);
  for (size_t i = 0; status == LS_OK && i < newton->unknowns; i++)
    x[i] = newton->values[i] + newton->correction[i];
  return status;
}

/* An entry is astir while its change sets a record, either way: it converges, or it diverges. */
ls_status ls_iterate_map(ls_function *residual, int n, double *x, double *work) {
  double *r = residual->registers, *least = work, *most = work + n;
  for (int k = 0, calm = 0; k < MOST_SWEEPS && calm < MOST_CALM_SWEEPS; k++) {
    memcpy(r + LS_INPUT_Y, x, n * sizeof(double));
    ls_status status = residual->call(residual);
    if (status != LS_OK)
      return status;
    double largest = 0, size = 0;
    calm++;
    for (int i = 0; i < n; i++) {
      double change = fabs(r[residual->outputs[i]]);
      if (k == 0)
        least[i] = INFINITY, most[i] = 0;
      if (!isfinite(change))
        return LS_NO_CONVERGENCE;
      if (change > 0 && (change < least[i] || change > 2 * most[i]))
        calm = 0, least[i] = ls_lesser(least[i], change), most[i] = ls_greater(most[i], change);
      x[i] -= r[residual->outputs[i]];
      largest = ls_greater(largest, change), size = ls_greater(size, fabs(x[i]));
    }
    if (largest == 0 || (calm > 2 && largest <= 0x1p-44 * size))
      return LS_OK;
  }
  return LS_NO_CONVERGENCE;
}

typedef struct {
  ls_function *function;
  ls_status status;
} search;

static double evaluate(double x, void *context) {
  search *s = context;
  s->function->registers[LS_INPUT_Y] = x;
  if (s->status == LS_OK)
    s->status = s->function->call(s->function);
  return s->status == LS_OK ? *first_output(s->function) : NAN;
}

ls_status ls_zero_between(ls_function *residual, double a, double b, double *x) {
  search s = {residual, LS_OK};
  gsl_function function = {evaluate, &s};
  gsl_root_fsolver *solver = gsl_root_fsolver_alloc(gsl_root_fsolver_brent);
  if (!solver)
    return LS_NOT_FINITE;
  int status = gsl_root_fsolver_set(solver, &function, fmin(a, b), fmax(a, b));
  for (int k = 0; status == 0 && k < MOST_BRACKETINGS; k++) {
    status = gsl_root_fsolver_iterate(solver);
    double low = gsl_root_fsolver_x_lower(solver), high = gsl_root_fsolver_x_upper(solver);
    if (high - low <= DBL_EPSILON * (2 * fabs(low) + DBL_EPSILON * fabs(b - a)))
      break;
  }
  *x = gsl_root_fsolver_root(solver);
  gsl_root_fsolver_free(solver);
  return s.status != LS_OK ? s.status : status != 0 ? LS_NO_CONVERGENCE : LS_OK;
}

typedef struct {
  ls_equation base;
  ls_function *residual;
  ls_zero_finder *finder; /* for Newton's method */
  double *work;           /* for an iteration */
} compiled_equation;

static void pass_arguments(ls_function *function, const double *arguments) {
  const ls_program *program = function->program;
  memcpy(function->registers + program->input_count - program->parameter_count, arguments,
         program->parameter_count * sizeof(double));
}

/* From a good guess, as a step has, the corrections fall quadratically and so tell their own error.
 * This takes them for as long as they do, and leaves all else to the careful iteration. */
static bool converges_at_once(ls_function *correction, int n, const double *guess, double *zero) {
  double *r = correction->registers, *x = r + LS_INPUT_Y, earlier = INFINITY;
  for (int i = 0; i < n; i++)
    x[i] = guess[i];
  while (correction->call(correction) == LS_OK) {
    double size = 0;
    for (int i = 0; i < n; i++) {
      double change = r[correction->outputs[i]];
      zero[i] = x[i] - change;
      double share = change == 0 ? 0 : fabs(change / zero[i]);
      size = share <= size || isnan(size) ? size : share;
    }
    if (size == 0 || (size <= LS_SMALL_SHARE && isfinite(earlier) &&
                      size * size * size <= LS_NEGLIGIBLE_SHARE * earlier * earlier))
      return true;
    if (!(size < earlier / 4))
      break;
    earlier = size < 1 ? size : 1;
    for (int i = 0; i < n; i++)
      x[i] = zero[i];
  }
  return false;
}

static void solve_equation(const ls_equation *equation, const double *operands, double *zero) {
  const compiled_equation *self = (const compiled_equation *)equation;
  const double *arguments = operands + equation->guesses;
  int n = equation->tape->rows;
  ls_status status;
  if (self->finder) {
    pass_arguments(equation->correction, arguments);
    if (converges_at_once(equation->correction, n, operands, zero))
      return;
    pass_arguments(self->residual, arguments);
    pass_arguments(self->finder->jacobian, arguments);
    status = ls_zero_near(self->finder, memcpy(zero, operands, n * sizeof(double)));
  } else {
    pass_arguments(self->residual, arguments);
    status = self->work ? ls_iterate_map(self->residual, n,
                                         memcpy(zero, operands, n * sizeof(double)), self->work)
                        : ls_zero_between(self->residual, operands[0], operands[1], zero);
  }
  for (int i = 0; status != LS_OK && i < n; i++)
    zero[i] = NAN;
}

static void solve_each(const ls_equation *equation, int count, const double *operands,
                       double *zeros) {
  for (int k = 0; k < count; k++) {
    solve_equation(equation, operands, zeros);
    operands += equation->guesses + equation->tape->parameters;
    zeros += equation->tape->rows;
  }
}

static ls_function *compile(ls_tape *tape, const ls_node *roots, int count, ls_arena *arena) {
  return ls_instantiate(ls_compile(tape, roots, count, arena), false, arena);
}

const ls_equation *ls_compile_equation(ls_equation equation, ls_search_kind kind, ls_arena *arena) {
  ls_tape *tape = equation.tape;
  int n = tape->rows;
  equation.solve = solve_each;
  equation.residuals = ls_duplicate(arena, equation.residuals, n, sizeof(ls_node));
  compiled_equation self = {equation, .residual = compile(tape, equation.residuals, n, arena)};
  if (kind == LS_BY_ITERATION)
    self.work = ls_allocate(arena, 2 * (size_t)n, sizeof(double));
  if (kind == LS_BY_NEWTON) {
    ls_node jacobian = ls_jacobian(tape, equation.residuals, n);
    self.finder =
        ls_new_zero_finder(self.residual, compile(tape, &jacobian, 1, arena), NULL, n, arena);
    ls_node correction = ls_solve_entries(tape, jacobian, equation.residuals);
    ls_node *entries = ls_tape_scratch(tape, n, sizeof(ls_node));
    for (int i = 0; i < n; i++)
      entries[i] = ls_entry(tape, correction, i);
    self.base.correction = compile(tape, entries, n, arena);
  }
  return ls_duplicate(arena, &self, 1, sizeof self);
}
