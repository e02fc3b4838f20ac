#include "step/runge_kutta.h"

ls_stepper *ls_runge_kutta_stepper(ls_function *function, ls_tableaus tableaus, ls_stages *column,
                                   ls_substeps substeps, bool extended, int rows, int cols,
                                   ls_arena *arena) {
  ls_runge_kutta *self = ls_allocate(arena, 1, sizeof *self);
  ls_field_init(&self->field, (column ? ls_implicit_steps : ls_explicit_steps)(function->wide),
                function, extended, rows, cols, arena);
  size_t number = self->field.lanes * sizeof(double), unknowns = (size_t)tableaus.stages * rows;
  self->function = function;
  self->tableaus = tableaus;
  self->substeps = substeps;
  self->slopes = ls_allocate(arena, unknowns + tableaus.stages, number);
  if (column) {
    self->column = column;
    column->evaluations = &self->field.base.evaluations;
    self->unknowns = ls_allocate(arena, 4 * unknowns, number);
    self->increments = ls_allocate(arena, unknowns + tableaus.stages, number);
    ls_field_keep_history(&self->field, unknowns * substeps.count, cols, arena);
  }
  return &self->field.base;
}
