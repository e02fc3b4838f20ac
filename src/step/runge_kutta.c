#include "step/runge_kutta.h"
#include "base/bounds.h"
#include "base/extremes.h"
#include "step/whole_step.h"
#include <stdlib.h>

static ls_value write_weighted_sum(ls_ir *ir, const double *weights, int stages,
                                   const ls_value *slopes) {
  ls_value sum = ls_ir_number(ir, 0);
  for (int j = 0; j < stages; j++)
    if (weights[j] != 0)
      sum = ls_ir_fma(ir, ls_ir_number(ir, weights[j]), slopes[j], sum);
  return sum;
}

static void write_stages(ls_step_writer *w, ls_value (*slopes)[LS_MAX_STAGES]) {
  const ls_tableaus *tableaus = &((const ls_runge_kutta *)w->field)->tableaus;
  ls_ir *ir = w->ir;
  int n = w->field->n, height = n + w->field->base.extended, stages = tableaus->stages;
  ls_value t, h, times[LS_MAX_STAGES];
  ls_write_substep(w, &t, &h);
  for (int j = 0; j < stages; j++) {
    times[j] =
        ls_ir_apply(ir, "fadd", t, ls_ir_apply(ir, "fmul", ls_ir_number(ir, tableaus->c[j]), h));
    ls_write_shared_part(w, 0, times[j], 0);
  }
  ls_write_pack(w);
  for (int j = 0; j < stages; j++) {
    for (int i = 0; i < n; i++) {
      ls_value sum = write_weighted_sum(ir, ls_row_of_a(tableaus, j, i, n), j, slopes[i]);
      w->inputs[i] = ls_ir_fma(ir, h, sum, ls_ir_get(ir, w->y[i]));
    }
    ls_write_evaluation(w, 0, times[j], 0, false);
    ls_write_guard(w, 0);
    for (int i = 0; i < height; i++)
      slopes[i][j] = ls_write_output(w, 0, i);
  }
  for (int i = 0; i < height; i++) {
    ls_value sum = write_weighted_sum(ir, tableaus->b[i >= n / 2], stages, slopes[i]);
    ls_write_sum(w, i, ls_ir_fma(ir, h, sum, ls_ir_get(ir, w->low[i])));
    if (w->field->errors)
      ls_ir_set(
          ir, w->kept[i],
          ls_ir_apply(ir, "fmul", write_weighted_sum(ir, tableaus->error, stages, slopes[i]), h));
  }
}

static void write_step(ls_step_writer *w) {
  ls_value(*slopes)[LS_MAX_STAGES] = calloc(w->field->n + 1, sizeof *slopes);
  w->ir->has_failed |= !slopes;
  if (slopes)
    write_stages(w, slopes);
  free(slopes);
}

static uint64_t hash_step(const ls_field *field) {
  const ls_tableaus *tableaus = &((const ls_runge_kutta *)field)->tableaus;
  size_t row = tableaus->stages * sizeof(double);
  uint64_t hash = ls_hash_bytes(0, tableaus->c, row);
  for (int k = 0; k < 2; k++)
    hash = ls_hash_bytes(ls_hash_bytes(hash, tableaus->b[k], row), tableaus->a[k],
                         row * tableaus->stages);
  return field->errors ? ls_hash_bytes(hash, tableaus->error, row) : hash;
}

static void describe_step(ls_runge_kutta *self, int rows, ls_arena *arena) {
  int stages = self->tableaus.stages;
  int64_t sums = (int64_t)rows * stages * (stages + 7) / 4;
  int64_t size = sums + (int64_t)stages * ls_size_of(self->function);
  self->field.whole =
      (ls_whole_step){write_step, hash_step, (int)ls_fewer(size, INT32_MAX),
                      sums + stages * (ls_overhead(self->function) + 8), .evaluations = stages};
  ls_tabulate_substeps(&self->field.whole, self->substeps, NULL, arena);
}

ls_stepper *ls_runge_kutta_stepper(ls_function *function, ls_tableaus tableaus, ls_stages *column,
                                   ls_substeps substeps, bool extended, int rows, int cols,
                                   ls_arena *arena) {
  ls_runge_kutta *self = ls_allocate(arena, 1, sizeof *self);
  self->function = function;
  self->tableaus = tableaus;
  self->substeps = substeps;
  if (!column)
    describe_step(self, rows, arena);
  ls_field_init(&self->field, (column ? ls_implicit_steps : ls_explicit_steps)(function->wide),
                function, extended, rows, cols, arena);
  size_t number = self->field.lanes * sizeof(double), unknowns = (size_t)tableaus.stages * rows;
  self->slopes = ls_allocate(arena, unknowns + tableaus.stages, number);
  if (tableaus.error && substeps.count == 1) {
    ls_field_keep_errors(&self->field, tableaus.error_order, cols, arena);
    self->field.whole.kept = rows + extended;
  }
  if (column) {
    self->column = column;
    column->evaluations = &self->field.base.evaluations;
    /* Five numbers for each unknown and three for each entry of y, in whole SIMD vectors. */
    self->work =
        arena->reserve(arena, (5 * (size_t)tableaus.stages + 3) * (rows * number + LS_ALIGNMENT));
    ls_field_keep_history(&self->field, unknowns * substeps.count, cols, arena);
  }
  return &self->field.base;
}
