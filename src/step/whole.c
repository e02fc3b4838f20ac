/* Steps that someone else takes whole: a Lua function, or GSL. */
#include "step/field.h"
#include <gsl/gsl_errno.h>
#include <gsl/gsl_odeiv2.h>
#include <math.h>

typedef struct whole {
  ls_field field;
  ls_status (*step)(struct whole *self, double t, double h);
  ls_function *function;
  ls_substeps substeps;
  /* For GSL only. */
  gsl_odeiv2_step *workspace;
  double *step_error, *errors;
  int cols;
  ls_status status;
} whole;

static ls_status call(whole *self, double t, double h, const double *y) {
  double *r = self->function->registers;
  r[LS_INPUT_T] = t;
  r[LS_INPUT_H] = h;
  for (int i = 0; i < self->field.n; i++)
    r[LS_INPUT_Y + i] = y[i];
  self->field.base.evaluations++;
  return self->function->call(self->function);
}

static double output(const whole *self, int i) {
  return self->function->registers[self->function->outputs[i]];
}

static ls_status function_step(whole *self, double t, double h) {
  double *y = self->field.y;
  int n = self->field.n;
  ls_status status = call(self, t, h, y);
  for (int i = 0; status == LS_OK && i < n; i++)
    y[i] = output(self, i);
  if (status == LS_OK && self->field.base.extended) {
    double addend = output(self, n) + self->field.low[n], sum = y[n] + addend;
    self->field.low[n] = addend - (sum - y[n]);
    y[n] = sum;
  }
  return status;
}

static int gsl_slope(double t, const double *y, double *slope, void *context) {
  whole *self = context;
  self->status = call(self, t, 0, y);
  for (int i = 0; self->status == LS_OK && i < self->field.n + self->field.base.extended; i++)
    slope[i] = output(self, i);
  return self->status == LS_OK ? GSL_SUCCESS : GSL_EBADFUNC;
}

static ls_status gsl_step(whole *self, double t, double h) {
  gsl_odeiv2_system system = {gsl_slope, NULL, self->workspace->dimension, self};
  gsl_odeiv2_step_apply(self->workspace, t, h, self->field.y, self->step_error, NULL, NULL,
                        &system);
  for (size_t i = 0; i < self->workspace->dimension; i++)
    self->errors[i * self->cols + self->field.column] = self->step_error[i];
  return self->status;
}

static ls_status take_steps(ls_field *field, ls_grid grid, int64_t k, int64_t count) {
  whole *self = (whole *)field;
  ls_status status = LS_OK;
  for (int64_t end = k + count; k < end && status == LS_OK; k++)
    for (int i = 0; i < self->substeps.count && status == LS_OK; i++)
      status = self->step(self, ls_grid_time(grid, k) + self->substeps.start[i] * grid.h,
                          self->substeps.weight[i] * grid.h);
  return status;
}

ls_stepper *ls_whole_stepper(ls_function *step, ls_substeps substeps, bool extended, int rows,
                             int cols, ls_arena *arena) {
  whole *self = ls_allocate(arena, 1, sizeof *self);
  ls_field_init(&self->field, take_steps, step, extended, rows, cols, arena);
  self->step = function_step;
  self->function = step;
  self->substeps = substeps;
  return &self->field.base;
}

ls_stepper *ls_rk8pd_stepper(ls_function *function, void *workspace, ls_substeps substeps,
                             bool extended, int rows, int cols, ls_arena *arena) {
  whole *self = (whole *)ls_whole_stepper(function, substeps, extended, rows, cols, arena);
  self->step = gsl_step;
  self->workspace = workspace;
  self->cols = cols;
  self->step_error = ls_allocate(arena, (size_t)rows + 1, sizeof(double));
  self->errors = ls_allocate(arena, ((size_t)rows + 1) * cols, sizeof(double));
  if (substeps.count == 1)
    self->field.base.error = self->errors;
  return &self->field.base;
}
