#include "step/sequence.h"

typedef struct {
  ls_stepper base;
  ls_stepper *single;
  ls_function *function;
  ls_state column, results;
} columns;

static ls_status advance(ls_stepper *base, ls_grid grid, int64_t k, int64_t count,
                         ls_state *state) {
  columns *self = (columns *)base;
  size_t height = (size_t)LS_STATE_ARRAYS * state->rows, cols = state->cols;
  for (size_t j = 0; j < cols; j++) {
    for (size_t i = 0; i < height; i++)
      self->column.y[i] = state->y[i * cols + j];
    ls_load_parameters(self->function, base->column + (int)j, 0);
    self->single->remembers = false;
    self->single->evaluations = 0;
    ls_status status = self->single->advance(self->single, grid, k, count, &self->column);
    base->evaluations += self->single->evaluations;
    if (status != LS_OK) {
      base->failed[0] = base->failed[1] = (int)j + 1;
      return status;
    }
    for (size_t i = 0; i < height; i++)
      self->results.y[i * cols + j] = self->column.y[i];
  }
  memcpy(state->y, self->results.y, height * cols * sizeof(double));
  return LS_OK;
}

ls_stepper *ls_columns_stepper(ls_stepper *single, ls_function *function, int rows, int cols,
                               ls_arena *arena) {
  columns self = {{advance, single->extended, single->calls_back, .remembers = false},
                  single,
                  function,
                  ls_new_state(rows, 1, arena),
                  ls_new_state(rows, cols, arena)};
  return ls_duplicate(arena, &self, 1, sizeof self);
}
