#include "step/field.h"
#include <math.h>

static void copy_column(size_t count, const double *from, size_t from_stride, double *to,
                        size_t to_stride) {
  if (from_stride == 1 && to_stride == 1)
    memcpy(to, from, count * sizeof(double));
  else
    for (size_t i = 0; i < count; i++)
      to[i * to_stride] = from[i * from_stride];
}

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
    if (self->depth)
      copy_column(self->base.guesses * self->depth, state->history + j, cols, self->history + l,
                  lanes);
  }
}

static bool keep_columns(ls_field *self, size_t cols) {
  size_t lanes = self->lanes, rows = (size_t)self->n + 1;
  for (size_t l = 0, j = self->column; l < lanes && j < cols; l++, j++) {
    for (size_t i = 0; i < rows; i++) {
      if (!isfinite(self->y[i * lanes + l]))
        return false;
      self->results[i * cols + j] = self->y[i * lanes + l];
      self->results[(rows + i) * cols + j] = self->low[i * lanes + l];
    }
    if (self->depth)
      copy_column(self->base.guesses * self->depth, self->history + l, lanes, self->histories + j,
                  cols);
  }
  return true;
}

static ls_status advance(ls_stepper *base, ls_grid grid, int64_t k, int64_t count,
                         ls_state *state) {
  ls_field *self = (ls_field *)base;
  size_t size = ls_state_size(state), cols = state->cols;
  self->depth = base->guesses ? state->depth : 0;
  for (self->column = 0; self->column < state->cols; self->column += self->lanes) {
    load_columns(self, state);
    for (int i = 0; i < 2; i++)
      ls_choose_columns(self->functions[i], base->column + self->column, 1);
    base->remembers &= state->cols <= self->lanes && base->column == self->loaded;
    self->loaded = base->column;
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
  if (self->depth)
    memcpy(state->history, self->histories, base->guesses * self->depth * cols * sizeof(double));
  return LS_OK;
}

void ls_field_init(ls_field *self, ls_field_steps *steps, ls_function *function, bool extended,
                   int rows, int cols, ls_arena *arena) {
  size_t lanes = ls_lanes(function->wide), height = (size_t)rows + 1;
  self->base = (ls_stepper){advance, extended, !function->program, .remembers = false};
  self->steps = steps;
  self->functions[0] = function;
  self->n = rows;
  self->lanes = (int)lanes;
  self->y = ls_allocate(arena, 2 * height * lanes, sizeof(double));
  self->low = self->y + height * lanes;
  self->results = ls_allocate(arena, 2 * height * cols, sizeof(double));
}

void ls_field_keep_history(ls_field *self, size_t guesses, int cols, ls_arena *arena) {
  size_t bytes = guesses * ls_history_depth(guesses, cols) * sizeof(double);
  self->base.guesses = guesses;
  self->history = arena->reserve(arena, bytes * self->lanes);
  self->histories = arena->reserve(arena, bytes * cols);
}

ls_stepper *ls_splitting_stepper(ls_function *drift, ls_function *kick, const ls_flow *flows,
                                 int flow_count, bool extended, int rows, int cols,
                                 ls_arena *arena) {
  ls_splitting *self = ls_allocate(arena, 1, sizeof *self);
  ls_field_init(&self->field, ls_splitting_steps(kick->wide), drift, extended, rows, cols, arena);
  self->field.functions[1] = kick;
  self->flows = flows;
  self->flow_count = flow_count;
  return &self->field.base;
}

ls_stepper *ls_formula_stepper(ls_function *step, const bool *adds, ls_substeps substeps,
                               bool extended, int rows, int cols, ls_arena *arena) {
  ls_formula *self = ls_allocate(arena, 1, sizeof *self);
  ls_field_init(&self->field, ls_formula_steps(step->wide), step, extended, rows, cols, arena);
  self->substeps = substeps;
  self->adds = adds;
  return &self->field.base;
}
