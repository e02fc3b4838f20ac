#include "eval/zero.h"
#include "eval/recompute.h"
#include "linalg/dense.h"
#include "tape/derive.h"
#include <float.h>
#include <gsl/gsl_roots.h>
#include <math.h>

enum { MOST_BRACKETINGS = 4000 };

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
  ls_zero_finder *finder; /* NULL for a bracket */
} compiled_equation;

static void pass_arguments(ls_function *function, const double *arguments) {
  const ls_program *program = function->program;
  memcpy(function->registers + program->input_count - program->parameter_count, arguments,
         program->parameter_count * sizeof(double));
}

static void solve_equation(const ls_equation *equation, const double *operands, double *zero) {
  const compiled_equation *self = (const compiled_equation *)equation;
  int n = equation->tape->rows;
  ls_status status;
  pass_arguments(self->residual, operands + ls_guess_count(equation));
  if (self->finder) {
    pass_arguments(self->finder->jacobian, operands + n);
    status = ls_zero_near(self->finder, memcpy(zero, operands, n * sizeof(double)));
  } else {
    status = ls_zero_between(self->residual, operands[0], operands[1], zero);
  }
  for (int i = 0; status != LS_OK && i < n; i++)
    zero[i] = NAN;
}

const ls_equation *ls_compile_equation(ls_equation equation, ls_arena *arena) {
  ls_tape *tape = equation.tape;
  int n = tape->rows;
  equation.solve = solve_equation;
  equation.residuals = ls_duplicate(arena, equation.residuals, n, sizeof(ls_node));
  compiled_equation self = {
      equation, ls_instantiate(ls_compile(tape, equation.residuals, n, arena), false, arena), NULL};
  if (!equation.is_bracketed) {
    ls_node jacobian = ls_jacobian(tape, equation.residuals, n);
    self.finder = ls_new_zero_finder(
        self.residual, ls_instantiate(ls_compile(tape, &jacobian, 1, arena), false, arena), NULL, n,
        arena);
  }
  return ls_duplicate(arena, &self, 1, sizeof self);
}
