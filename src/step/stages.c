#include "step/stages.h"
#include "base/bounds.h"
#include "eval/recompute.h"
#include <float.h>
#include <math.h>

ls_stages *ls_new_stages(ls_stage_functions functions, ls_tableaus tableaus, bool extended, int n,
                         ls_arena *arena) {
  ls_stages *self = ls_allocate(arena, 1, sizeof *self);
  size_t unknowns = (size_t)tableaus.stages * n, size = unknowns + tableaus.stages;
  *self = (ls_stages){ls_new_newton(&ls_stage_system, unknowns, n, arena),
                      functions,
                      tableaus,
                      n,
                      unknowns,
                      .extended = extended};
  double **vectors[] = {&self->y,      &self->low,   &self->slopes,   &self->errors,
                        &self->pivots, &self->sizes, &self->row_sizes};
  size_t count = sizeof vectors / sizeof *vectors;
  double *memory = arena->reserve(arena, count * size * sizeof(double));
  for (size_t k = 0; k < count; k++)
    *vectors[k] = memory + k * size;
  if (functions.jacobian) {
    self->jacobians = arena->reserve(arena, unknowns * n * sizeof(double));
    self->matrix = arena->reserve(arena, unknowns * unknowns * sizeof(double));
  }
  return self;
}

ls_status ls_call_at_stage(const ls_stages *self, ls_function *function, size_t stage, double h) {
  function->registers[LS_INPUT_T] = self->t + self->tableaus.c[stage] * self->h;
  function->registers[LS_INPUT_H] = h;
  memcpy(function->registers + LS_INPUT_Y, self->newton.values + stage * self->n,
         self->n * sizeof(double));
  return function->call(function);
}

ls_status ls_evaluate_stage(ls_stages *self, size_t stage) {
  ls_function *field = self->functions.field;
  ls_status status = ls_call_at_stage(self, field, stage, 0);
  ++*self->evaluations;
  for (size_t i = 0; status == LS_OK && i < self->n + self->extended; i++)
    self->slopes[stage * (self->n + 1) + i] = field->registers[field->outputs[i]];
  return status;
}

/* Raises the errors of one stage's slopes to what this attempt finds. */
static ls_status find_errors(ls_stages *self, size_t stage, int attempt) {
  bool from_record = self->functions.field->program != NULL;
  ls_function *function = from_record ? self->functions.field : self->functions.rounding;
  double *found = self->newton.tolerances, *errors = self->errors + stage * self->n;
  ls_status status = ls_call_at_stage(self, function, stage, attempt);
  if (status != LS_OK)
    return status;
  if (from_record) {
    ls_rounding_errors(function, LS_MAX_STAGES * attempt + (int)stage, found);
    *self->evaluations += 1 + LS_ROUNDING_RUNS;
  } else {
    memcpy(found, function->registers + function->outputs[0], self->n * sizeof(double));
  }
  for (size_t i = 0; i < self->n; i++)
    errors[i] = found[i] > errors[i] ? found[i] : errors[i];
  return LS_OK;
}

ls_status ls_stage_tolerances(ls_stages *self, int attempt) {
  size_t n = self->n, stages = self->tableaus.stages;
  if (attempt == 0)
    memset(self->errors, 0, self->unknowns * sizeof(double));
  for (size_t stage = 0; attempt > 0 && stage < stages; stage++) {
    ls_status status = find_errors(self, stage, attempt);
    if (status != LS_OK)
      return status;
  }
  for (size_t stage = 0, at = 0; stage < stages; stage++)
    for (size_t i = 0; i < n; i++, at++) {
      const double *a = ls_row_of_a(&self->tableaus, stage, i, n);
      double terms = fabs(self->y[i]) + fabs(self->newton.values[at]), inherited = 0;
      for (size_t j = 0; j < stages; j++) {
        double factor = fabs(a[j] * self->h * self->tableaus.weight[j]);
        terms += factor * fabs(self->slopes[j * (n + 1) + i]);
        /* Below DBL_MIN, numbers lose their digits. */
        inherited += factor * (self->errors[j * n + i] + DBL_MIN);
      }
      self->newton.tolerances[at] = 2 * DBL_EPSILON * terms + inherited + DBL_MIN;
    }
  return LS_OK;
}
