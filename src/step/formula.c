#include "step/formula.h"
#include "step/whole_step.h"

static void write_kick(ls_step_writer *w, ls_value weight) {
  ls_ir *ir = w->ir;
  ls_value back = ls_ir_value(ir, "fneg $T $v", ls_ir_apply(ir, "fmul", weight, w->h));
  for (int i = 0, row = w->field->n / 2; i < w->field->whole.kept; i++, row++)
    ls_write_sum(w, row,
                 ls_ir_fma(ir, back, ls_ir_get(ir, w->kept[i]), ls_ir_get(ir, w->low[row])));
}

/* The last substep ends on the grid. */
static ls_value end_time(ls_step_writer *w, ls_value t, ls_value h) {
  const ls_whole_step *whole = &w->field->whole;
  ls_ir *ir = w->ir;
  if (whole->rows == 1)
    return w->next;
  return ls_ir_value(ir, "select i1 $v, $T $v, $T $v", w->is_last_row, w->next,
                     ls_ir_apply(ir, "fadd", t, h));
}

static void write_step(ls_step_writer *w) {
  const ls_formula *self = (const ls_formula *)w->field;
  ls_ir *ir = w->ir;
  ls_value t, h;
  ls_write_substep(w, &t, &h);
  ls_value end = self->field.functions[LS_FORCE] ? end_time(w, t, h) : 0;
  ls_write_shared_part(w, LS_STEP, t, h);
  if (end)
    ls_write_shared_part(w, LS_FORCE, end, 0);
  ls_write_pack(w);
  if (self->first_kick != 0) {
    ls_value begun = ls_ir_begin_if(ir, w->is_first_row);
    write_kick(w, ls_ir_number(ir, self->first_kick));
    ls_ir_end_if(ir, begun);
  }
  ls_write_evaluation(w, LS_STEP, t, h, true);
  ls_write_guard(w, LS_STEP);
  for (int i = 0, n = self->field.n; i < n + self->field.base.extended; i++) {
    ls_value result = ls_write_output(w, LS_STEP, i);
    if (i == n || self->adds[i]) {
      ls_write_sum(w, i, ls_ir_apply(ir, "fadd", result, ls_ir_get(ir, w->low[i])));
    } else {
      ls_ir_set(ir, w->y[i], result);
      ls_ir_set(ir, w->low[i], ls_ir_number(ir, 0));
    }
  }
  if (!end)
    return;
  ls_value weight = ls_write_table_entry(w, LS_SUBSTEP_COLUMNS - 1);
  ls_value begun =
      ls_ir_begin_if(ir, ls_ir_value(ir, "fcmp one double $v, 0.0", ls_ir_extract(ir, weight, 0)));
  ls_write_evaluation(w, LS_FORCE, end, 0, true);
  for (int i = 0; i < self->field.whole.kept; i++)
    ls_ir_set(ir, w->kept[i], ls_write_output(w, LS_FORCE, i));
  write_kick(w, weight);
  ls_ir_end_if(ir, begun);
}

static uint64_t hash_step(const ls_field *field) {
  const ls_formula *self = (const ls_formula *)field;
  return ls_hash_bytes(ls_hash_numbers(&self->first_kick, 1), self->adds, field->n * sizeof(bool));
}

ls_stepper *ls_formula_stepper(ls_formula parts, bool extended, int rows, int cols,
                               ls_arena *arena) {
  ls_formula *self = ls_duplicate(arena, &parts, 1, sizeof parts);
  ls_function *step = parts.field.functions[LS_STEP], *force = parts.field.functions[LS_FORCE];
  ls_whole_step *whole = &self->field.whole;
  *whole = (ls_whole_step){write_step, hash_step, ls_size_of(step) + 4 * rows,
                           ls_overhead(step) + 4 + rows, .evaluations = 1};
  if (force) {
    whole->size += ls_size_of(force) + 4 * rows;
    whole->overhead += ls_overhead(force) + 4 + rows;
    whole->kept = rows / 2 + extended;
  }
  ls_tabulate_substeps(whole, parts.substeps, parts.kicks, arena);
  ls_field_init(&self->field, ls_formula_steps(step->wide), step, extended, rows, cols, arena);
  return &self->field.base;
}
