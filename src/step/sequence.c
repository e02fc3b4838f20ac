#include "step/sequence.h"

typedef struct {
  ls_stepper base;
  ls_stepper *const *parts;
  ls_substeps substeps;
  ls_state work;
} sequence;

static ls_status take_substep(sequence *self, int i, double t, double h, ls_state *view) {
  ls_stepper *part = self->parts[i];
  ls_grid grid = {t + self->substeps.start[i] * h, self->substeps.weight[i] * h};
  part->remembers = false;
  part->column = self->base.column;
  part->evaluations = 0;
  ls_status status = part->advance(part, grid, 0, 1, view);
  view->history += part->guesses * view->depth * view->cols;
  self->base.evaluations += part->evaluations;
  return status;
}

static ls_status advance(ls_stepper *base, ls_grid grid, int64_t k, int64_t count,
                         ls_state *state) {
  sequence *self = (sequence *)base;
  ls_status status = LS_OK;
  /* As a part of a larger composition, it may get less history than it asked for. */
  ls_state own = *state;
  own.guesses = base->guesses;
  self->work.depth = own.depth;
  ls_state_copy(&self->work, &own);
  for (int64_t end = k + count; k < end && status == LS_OK; k++) {
    /* Each substep has its own part of the history. */
    ls_state view = self->work;
    for (int i = 0; i < self->substeps.count && status == LS_OK; i++)
      status = take_substep(self, i, ls_grid_time(grid, k), grid.h, &view);
  }
  if (status == LS_OK)
    ls_state_copy(state, &self->work);
  return status;
}

ls_stepper *ls_sequence_stepper(ls_stepper *const *parts, ls_substeps substeps, int rows, int cols,
                                ls_arena *arena) {
  sequence *self = ls_allocate(arena, 1, sizeof *self);
  *self = (sequence){{advance, parts[0]->extended, parts[0]->calls_back, .remembers = false},
                     parts,
                     substeps,
                     ls_new_state(rows, cols, arena)};
  for (int i = 0; i < substeps.count; i++)
    self->base.guesses += parts[i]->guesses;
  ls_new_history(&self->work, self->base.guesses, arena);
  return &self->base;
}
