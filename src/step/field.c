#include "step/field.h"
#include "base/bounds.h"
#include <math.h>

/* Newton's matrix for eight columns at once would be large, and is rarely needed. */
enum { LARGEST_WIDE_NEWTON = 512 };

/* Spare lanes repeat the last column, so that they fail only if it does. */
static void load_columns(ls_field *self, const ls_state *state) {
  size_t lanes = self->lanes, n = self->n, cols = state->cols;
  for (size_t l = 0; l < lanes; l++) {
    size_t j = self->column + l < cols ? self->column + l : cols - 1;
    for (size_t i = 0; i < n; i++) {
      self->y[i * lanes + l] = state->y[i * cols + j];
      self->low[i * lanes + l] = state->y_low[i * cols + j];
    }
    self->y[n * lanes + l] = state->w[j];
    self->low[n * lanes + l] = state->w_low[j];
  }
}

static bool keep_columns(ls_field *self, size_t cols) {
  size_t lanes = self->lanes, rows = (size_t)self->n + 1;
  for (size_t l = 0, j = self->column; l < lanes && j < cols; l++, j++)
    for (size_t i = 0; i < rows; i++) {
      if (!isfinite(self->y[i * lanes + l]))
        return false;
      self->results[i * cols + j] = self->y[i * lanes + l];
      self->results[(rows + i) * cols + j] = self->low[i * lanes + l];
    }
  return true;
}

static ls_status advance(ls_stepper *base, ls_grid grid, int64_t k, int64_t count,
                         ls_state *state) {
  ls_field *self = (ls_field *)base;
  size_t size = ls_state_size(state), cols = state->cols;
  for (self->column = 0; self->column < state->cols; self->column += self->lanes) {
    load_columns(self, state);
    ls_status status = self->steps(self, grid, k, count);
    if (status == LS_OK && !keep_columns(self, cols))
      status = LS_NOT_FINITE;
    if (status != LS_OK) {
      int last = self->column + self->lanes;
      base->failed[0] = self->column + 1;
      base->failed[1] = last < state->cols ? last : state->cols;
      return status;
    }
  }
  const double *low = self->results + size + cols;
  memcpy(state->y, self->results, size * sizeof(double));
  memcpy(state->y_low, low, size * sizeof(double));
  memcpy(state->w, self->results + size, cols * sizeof(double));
  memcpy(state->w_low, low + size, cols * sizeof(double));
  return LS_OK;
}

void ls_field_init(ls_field *self, ls_field_steps *steps, const ls_function *function,
                   bool extended, int rows, int cols, ls_arena *arena) {
  size_t lanes = ls_lanes(function->wide), height = (size_t)rows + 1;
  self->base = (ls_stepper){advance, extended, !function->program, .remembers = false};
  self->steps = steps;
  self->n = rows;
  self->lanes = (int)lanes;
  self->y = ls_allocate(arena, 2 * height * lanes, sizeof(double));
  self->low = self->y + height * lanes;
  self->results = ls_allocate(arena, 2 * height * cols, sizeof(double));
}

static bool is_explicit(ls_tableaus tableaus) {
  for (int i = 0; i < tableaus.stages; i++)
    for (int j = i; j < tableaus.stages; j++)
      if (tableaus.a[0][i * tableaus.stages + j] != 0 ||
          tableaus.a[1][i * tableaus.stages + j] != 0)
        return false;
  return true;
}

ls_stepper *ls_runge_kutta_stepper(ls_function *function, ls_tableaus tableaus,
                                   ls_substeps substeps, bool extended, int rows, int cols,
                                   ls_arena *arena) {
  ls_runge_kutta *self = ls_allocate(arena, 1, sizeof *self);
  ls_field_init(&self->field, ls_runge_kutta_steps(function->wide), function, extended, rows, cols,
                arena);
  size_t number = self->field.lanes * sizeof(double), unknowns = (size_t)tableaus.stages * rows;
  self->function = function;
  self->tableaus = tableaus;
  self->substeps = substeps;
  self->explicit = is_explicit(tableaus);
  self->slopes = ls_allocate(arena, unknowns + tableaus.stages, number);
  self->offsets = ls_allocate(arena, unknowns, number);
  self->change = ls_allocate(arena, unknowns, number);
  if (!self->explicit && unknowns <= (function->wide ? LARGEST_WIDE_NEWTON : LS_MAX_SQUARE))
    self->jacobian = arena->reserve(arena, unknowns * (unknowns + 1) * number);
  return &self->field.base;
}

ls_stepper *ls_splitting_stepper(ls_function *drift, ls_function *kick, const ls_flow *flows,
                                 int flow_count, bool extended, int rows, int cols,
                                 ls_arena *arena) {
  ls_splitting *self = ls_allocate(arena, 1, sizeof *self);
  ls_field_init(&self->field, ls_splitting_steps(kick->wide), kick, extended, rows, cols, arena);
  self->functions[0] = drift;
  self->functions[1] = kick;
  self->flows = flows;
  self->flow_count = flow_count;
  return &self->field.base;
}
