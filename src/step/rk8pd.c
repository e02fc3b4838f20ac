/* Steps that GSL takes. */
#include "step/field.h"
#include <gsl/gsl_errno.h>
#include <gsl/gsl_odeiv2.h>

typedef struct {
  ls_field field;
  ls_substeps substeps;
  gsl_odeiv2_step *workspace;
  double *step_error, *errors;
  int cols;
  ls_status status;
} rk8pd;

static int find_slope(double t, const double *y, double *slope, void *context) {
  rk8pd *self = context;
  ls_function *function = self->field.functions[0];
  double *r = function->registers;
  r[LS_INPUT_T] = t;
  for (int i = 0; i < self->field.n; i++)
    r[LS_INPUT_Y + i] = y[i];
  self->field.base.evaluations++;
  self->status = function->call(function);
  for (int i = 0; self->status == LS_OK && i < self->field.n + self->field.base.extended; i++)
    slope[i] = r[function->outputs[i]];
  return self->status == LS_OK ? GSL_SUCCESS : GSL_EBADFUNC;
}

static ls_status take_step(rk8pd *self, double t, double h) {
  gsl_odeiv2_system system = {find_slope, NULL, self->workspace->dimension, self};
  gsl_odeiv2_step_apply(self->workspace, t, h, self->field.y, self->step_error, NULL, NULL,
                        &system);
  for (size_t i = 0; i < self->workspace->dimension; i++)
    self->errors[i * self->cols + self->field.column] = self->step_error[i];
  return self->status;
}

static ls_status take_steps(ls_field *field, ls_grid grid, int64_t k, int64_t count) {
  rk8pd *self = (rk8pd *)field;
  ls_status status = LS_OK;
  for (int64_t end = k + count; k < end && status == LS_OK; k++)
    for (int i = 0; i < self->substeps.count && status == LS_OK; i++)
      status = take_step(self, ls_grid_time(grid, k) + self->substeps.start[i] * grid.h,
                         self->substeps.weight[i] * grid.h);
  return status;
}

ls_stepper *ls_rk8pd_stepper(ls_function *function, void *workspace, ls_substeps substeps,
                             bool extended, int rows, int cols, ls_arena *arena) {
  rk8pd *self = ls_allocate(arena, 1, sizeof *self);
  ls_field_init(&self->field, take_steps, function, extended, rows, cols, arena);
  self->substeps = substeps;
  self->workspace = workspace;
  self->cols = cols;
  self->step_error = ls_allocate(arena, (size_t)rows + 1, sizeof(double));
  self->errors = ls_allocate(arena, ((size_t)rows + 1) * cols, sizeof(double));
  self->field.base.error_order = 8;
  if (substeps.count == 1)
    self->field.base.error = self->errors;
  return &self->field.base;
}
