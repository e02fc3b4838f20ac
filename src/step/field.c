#include "base/extremes.h"
#include "step/whole_step.h"
#include <math.h>

/* The numbers that the packs of one call of machine code may have, so as to stay in the cache. */
enum { MOST_PACKED = 3072 };

static void copy_column(size_t count, const double *from, size_t from_stride, double *to,
                        size_t to_stride) {
  if (from_stride == 1 && to_stride == 1)
    memcpy(to, from, count * sizeof(double));
  else
    for (size_t i = 0; i < count; i++)
      to[i * to_stride] = from[i * from_stride];
}

static void choose_pack(ls_field *self, int index, int first_column) {
  size_t height = ((size_t)self->n + 1) * self->lanes;
  self->y = self->packs + (size_t)index * self->pack_size;
  self->low = self->y + height;
  self->kept = self->low + height;
  self->column = first_column + index * self->lanes;
}

/* Spare lanes repeat the last column, so that they fail only if it does. */
LS_INLINE bool load_lanes(ls_field *self, const ls_state *state, size_t lanes, size_t cols) {
  size_t n = self->n;
  double *restrict y = self->y, *restrict low = self->low;
  bool is_same = true;
  for (size_t l = 0; l < lanes; l++) {
    size_t j = self->column + l < cols ? self->column + l : cols - 1;
    for (size_t i = 0; i < n; i++) {
      is_same &= y[i * lanes + l] == state->y[i * cols + j];
      y[i * lanes + l] = state->y[i * cols + j];
      low[i * lanes + l] = state->y_low[i * cols + j];
    }
    y[n * lanes + l] = state->w[j];
    low[n * lanes + l] = state->w_low[j];
    if (self->depth)
      copy_column(self->base.guesses * self->depth, state->history + j, cols, self->history + l,
                  lanes);
  }
  return is_same;
}

/* With strides that are known, copying a single column takes far less than a step. */
static bool is_single(const ls_field *self, const ls_state *state) {
  return state->cols == 1 && self->lanes == 1;
}

LS_INLINE void load_columns(ls_field *self, const ls_state *state, double t) {
  ls_stepper *base = &self->base;
  bool is_same = is_single(self, state) ? load_lanes(self, state, 1, 1)
                                        : load_lanes(self, state, self->lanes, state->cols);
  for (int i = 0; i < 2; i++)
    ls_choose_columns(self->functions[i], base->column + self->column, 1);
  base->remembers &=
      is_same && state->cols <= self->lanes && base->column == self->loaded && t == self->kept_time;
  self->loaded = base->column;
}

/* Writes the columns into a state, unless one is not finite. */
LS_INLINE bool store_lanes(const ls_field *self, ls_state *to, size_t lanes, size_t cols) {
  size_t n = self->n;
  const double *restrict y = self->y, *restrict low = self->low;
  double poison = 0;
  for (size_t i = 0; i < (n + 1) * lanes; i++)
    poison += y[i] - y[i];
  for (size_t l = 0, j = self->column; poison == 0 && l < lanes && j < cols; l++, j++) {
    for (size_t i = 0; i < n; i++) {
      to->y[i * cols + j] = y[i * lanes + l];
      to->y_low[i * cols + j] = low[i * lanes + l];
    }
    to->w[j] = y[n * lanes + l];
    to->w_low[j] = low[n * lanes + l];
    for (size_t i = 0; self->errors && i <= n; i++)
      self->errors[i * cols + j] = self->kept[i * lanes + l];
    if (self->depth)
      copy_column(self->base.guesses * self->depth, self->history + l, lanes, to->history + j,
                  cols);
  }
  return poison == 0;
}

/* Where another pack may yet fail, the results have to wait. */
LS_INLINE bool keep_columns(ls_field *self, ls_state *state) {
  if (is_single(self, state))
    return store_lanes(self, state, 1, 1);
  return store_lanes(self, state->cols > self->lanes ? &self->results : state, self->lanes,
                     state->cols);
}

static ls_status interpret(ls_field *self, ls_grid grid, int64_t k, int64_t count,
                           ls_state *state) {
  for (int first = 0; first < state->cols; first += self->lanes) {
    choose_pack(self, 0, first);
    load_columns(self, state, ls_grid_time(grid, k));
    ls_status status = self->steps(self, grid, k, count);
    if (status == LS_OK && !keep_columns(self, state))
      status = LS_NOT_FINITE;
    if (status != LS_OK) {
      self->base.failed[0] = first + 1;
      self->base.failed[1] = (int)ls_fewer(first + self->lanes, state->cols);
      return status;
    }
  }
  return LS_OK;
}

/* No steps at all leave in `kept` what the first one starts from. */
static bool prepare_pack(ls_field *self, ls_grid grid, int64_t k, const ls_state *state) {
  const ls_function *function = self->functions[0];
  const ls_program *program = function->program;
  size_t lanes = self->lanes;
  load_columns(self, state, ls_grid_time(grid, k));
  self->kept_time = self->base.remembers ? self->kept_time : NAN;
  if (function->parameters.cols > 1)
    memcpy(self->kept + (self->n + 1) * lanes,
           function->registers + (program->input_count - program->parameter_count) * lanes,
           program->parameter_count * lanes * sizeof(double));
  return self->base.remembers || self->steps(self, grid, k, 0) == LS_OK;
}

static bool run_machine_code(ls_field *self, ls_grid grid, int64_t k, int64_t count,
                             ls_state *state) {
  for (int first = 0; first < state->cols; first += self->pack_count * self->lanes) {
    int packs = 0;
    for (; packs < self->pack_count && first + packs * self->lanes < state->cols; packs++) {
      choose_pack(self, packs, first);
      if (!prepare_pack(self, grid, k, state))
        return false;
    }
    if (!ls_run_machine_code(&self->machine, &(ls_step_call){self, grid, k, k + count, packs}))
      return false;
    for (int index = 0; index < packs; index++) {
      choose_pack(self, index, first);
      if (!keep_columns(self, state))
        return false;
    }
    self->base.evaluations += packs * count * self->whole.evaluations;
  }
  return true;
}

/* Machine code gives up at anything unusual, and leaves it to the interpreter. */
static ls_status take_steps(ls_field *self, ls_grid grid, int64_t k, int64_t count,
                            ls_state *state) {
  int64_t evaluations = self->base.evaluations;
  if (!self->machine.code && self->whole.write && ls_is_due(&self->machine, 0))
    ls_translate_step(self);
  if (self->machine.code) {
    if (run_machine_code(self, grid, k, count, state))
      return LS_OK;
    self->base.evaluations = evaluations;
  }
  self->machine.work +=
      (state->cols > 1 ? (state->cols - 1) / self->lanes + 1 : 1) * count * self->whole.overhead;
  return interpret(self, grid, k, count, state);
}

static ls_status advance(ls_stepper *base, ls_grid grid, int64_t k, int64_t count,
                         ls_state *state) {
  ls_field *self = (ls_field *)base;
  size_t size = ls_state_size(state), cols = state->cols;
  self->depth = base->guesses ? state->depth : 0;
  ls_status status = take_steps(self, grid, k, count, state);
  self->kept_time = status == LS_OK ? ls_grid_time(grid, k + count) : NAN;
  if (status != LS_OK || state->cols <= self->lanes)
    return status;
  memcpy(state->y, self->results.y, (2 * size + cols) * sizeof(double));
  memcpy(state->w_low, self->results.w_low, cols * sizeof(double));
  if (self->depth)
    memcpy(state->history, self->results.history,
           base->guesses * self->depth * cols * sizeof(double));
  return LS_OK;
}

/* A function that is written into the step needs no code of its own. */
static void choose_whole_steps(ls_field *self) {
  bool is_small = self->whole.size <= LS_LARGEST_WHOLE_STEP;
  for (int i = 0; i < 2 && self->functions[i]; i++)
    is_small &= self->functions[i]->program && !self->functions[i]->program->has_arrays;
  self->whole.write = is_small ? self->whole.write : NULL;
  for (int i = 0; i < 2 && self->functions[i] && self->whole.write; i++)
    ls_keep_interpreting(&self->functions[i]->machine);
}

void ls_field_init(ls_field *self, ls_field_steps *steps, ls_function *function, bool extended,
                   int rows, int cols, ls_arena *arena) {
  int lanes = ls_lanes(function->wide), height = rows + 1;
  self->base = (ls_stepper){advance, extended, function->calls_back, .remembers = false};
  self->steps = steps;
  self->functions[0] = function;
  self->n = rows;
  self->lanes = lanes;
  choose_whole_steps(self);
  int parameters = self->whole.write ? function->program->parameter_count : 0;
  self->pack_size = (3 * height + parameters) * lanes;
  self->pack_count =
      self->whole.write ? (int)ls_fewer((cols - 1) / lanes, MOST_PACKED / self->pack_size) + 1 : 1;
  self->packs = ls_allocate(arena, (size_t)self->pack_count * self->pack_size, sizeof(double));
  if (cols > lanes)
    self->results = ls_new_state(rows, cols, arena);
}

void ls_field_keep_errors(ls_field *self, int order, int cols, ls_arena *arena) {
  self->base.error = self->errors =
      ls_allocate(arena, ((size_t)self->n + 1) * cols, sizeof(double));
  self->base.error_order = order;
}

void ls_field_keep_history(ls_field *self, size_t guesses, int cols, ls_arena *arena) {
  size_t bytes = guesses * ls_history_depth(guesses, cols) * sizeof(double);
  self->base.guesses = guesses;
  self->history = arena->reserve(arena, bytes * self->lanes);
  self->results.history = arena->reserve(arena, bytes * cols);
}
