#include "step/formula.h"
#include "step/whole_step.h"

static void write_step(ls_step_writer *w) {
  const ls_formula *self = (const ls_formula *)w->field;
  ls_ir *ir = w->ir;
  ls_value t, h;
  ls_write_substep(w, &t, &h);
  ls_write_shared_part(w, 0, t, h);
  ls_write_pack(w);
  ls_write_evaluation(w, 0, t, h, true);
  ls_write_guard(w, 0);
  for (int i = 0, n = self->field.n; i < n + self->field.base.extended; i++) {
    ls_value result = ls_write_output(w, 0, i);
    if (i == n || self->adds[i]) {
      ls_write_sum(w, i, ls_ir_apply(ir, "fadd", result, ls_ir_get(ir, w->low[i])));
    } else {
      ls_ir_set(ir, w->y[i], result);
      ls_ir_set(ir, w->low[i], ls_ir_number(ir, 0));
    }
  }
}

static uint64_t hash_step(const ls_field *field) {
  return ls_hash_bytes(0, ((const ls_formula *)field)->adds, field->n * sizeof(bool));
}

ls_stepper *ls_formula_stepper(ls_function *step, const bool *adds, ls_substeps substeps,
                               bool extended, int rows, int cols, ls_arena *arena) {
  ls_formula *self = ls_allocate(arena, 1, sizeof *self);
  self->substeps = substeps;
  self->adds = adds;
  self->field.whole = (ls_whole_step){write_step, hash_step, ls_size_of(step) + 4 * rows,
                                      ls_overhead(step) + 4 + rows, .evaluations = 1};
  ls_tabulate_substeps(&self->field.whole, substeps, arena);
  ls_field_init(&self->field, ls_formula_steps(step->wide), step, extended, rows, cols, arena);
  return &self->field.base;
}
