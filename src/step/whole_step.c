#include "step/whole_step.h"
#include <stdlib.h>

enum { WEIGHT, START, EXTRA };

static int parameters_by_column(const ls_field *field) {
  const ls_function *function = field->functions[0];
  return function->parameters.cols > 1 ? function->program->parameter_count : 0;
}

static int variable_count(const ls_field *field) {
  return 3 * (field->n + 1) + parameters_by_column(field);
}

/* A single pack is copied into variables for the whole call, and back only on success. */
static void load_pack(ls_step_writer *w) {
  ls_ir *ir = w->ir;
  for (int i = 0; i < variable_count(w->field); i++) {
    w->y[i] = ls_ir_variable(ir);
    ls_ir_set(ir, w->y[i], ls_ir_load(ir, ls_ir_offset(ir, w->first_pack, i * ir->width), false));
  }
}

static void store_pack(ls_step_writer *w) {
  ls_ir *ir = w->ir;
  for (int i = 0, height = w->field->n + 1; i < 2 * height + w->field->whole.kept; i++)
    if (i >= 2 * height || i % height < w->field->n + w->field->base.extended)
      ls_ir_store(ir, ls_ir_offset(ir, w->first_pack, i * ir->width), ls_ir_get(ir, w->y[i]));
}

static void end_pass(ls_step_writer *w) {
  if (w->packs.index)
    ls_ir_end_loop(w->ir, w->packs, 1, w->pack_count);
}

ls_value ls_write_table_entry(ls_step_writer *w, int column) {
  const ls_whole_step *whole = &w->field->whole;
  ls_ir *ir = w->ir;
  if (whole->rows == 1)
    return ls_ir_number(ir, whole->table[column]);
  return ls_ir_repeat(ir, ls_ir_value(ir, "load double, double* $v, !invariant.load !0",
                                      ls_ir_offset(ir, w->row, column)));
}

static void write_times(ls_emitter *e, ls_value t, ls_value h) {
  ls_write_register(e, LS_INPUT_T, t);
  if (h)
    ls_write_register(e, LS_INPUT_H, h);
}

void ls_write_shared_part(ls_step_writer *w, int function, ls_value t, ls_value h) {
  if (w->field->pack_count == 1)
    return;
  write_times(w->emitters + function, t, h);
  ls_emit_shared_part(w->emitters + function);
}

void ls_write_pack(ls_step_writer *w) {
  ls_ir *ir = w->ir;
  if (w->field->pack_count == 1)
    return;
  end_pass(w);
  w->packs = ls_ir_begin_loop(ir, ls_ir_integer(ir, 0));
  ls_value pack = ls_ir_value(ir, "mul nsw i64 $v, $d", w->packs.index, w->field->pack_size);
  pack = ls_ir_value(ir, "getelementptr double, double* $v, i64 $v", w->first_pack, pack);
  for (int i = 0; i < variable_count(w->field); i++)
    w->y[i] = ls_ir_value(ir, "bitcast double* $v to $T*", ls_ir_offset(ir, pack, i * ir->width));
}

void ls_write_evaluation(ls_step_writer *w, int function, ls_value t, ls_value h, bool is_at_y) {
  ls_ir *ir = w->ir;
  ls_emitter *e = w->emitters + function;
  ls_forget_registers(e, false);
  write_times(e, t, h);
  for (int i = 0; i < w->field->n; i++)
    ls_write_register(e, LS_INPUT_Y + i, is_at_y ? ls_ir_get(ir, w->y[i]) : w->inputs[i]);
  for (int i = 0; i < parameters_by_column(w->field); i++)
    ls_write_register(e, LS_INPUT_Y + w->field->n + i, ls_ir_get(ir, w->parameters[i]));
  ls_emit_program(e);
  if (e->program->domain == LS_NONE)
    return;
  ls_value domain = ls_read_register(e, e->program->domain);
  ls_ir_fail_if(ir, ls_ir_any(ir, ls_ir_apply(ir, "fcmp oeq", domain, ls_ir_number(ir, 0))));
}

ls_value ls_write_output(ls_step_writer *w, int function, int index) {
  return ls_read_register(w->emitters + function, w->emitters[function].program->outputs[index]);
}

void ls_write_guard(ls_step_writer *w, int function) {
  ls_ir *ir = w->ir;
  if (w->emitters[function].program->guarded_count > 0)
    ls_ir_set(ir, w->poison,
              ls_ir_fma(ir, ls_emit_guard(w->emitters + function), ls_ir_number(ir, 0),
                        ls_ir_get(ir, w->poison)));
}

void ls_write_sum(ls_step_writer *w, int row, ls_value addend) {
  ls_ir *ir = w->ir;
  ls_value sum = ls_ir_get(ir, w->y[row]), next = ls_ir_apply(ir, "fadd", sum, addend);
  ls_ir_set(ir, w->low[row], ls_ir_apply(ir, "fsub", addend, ls_ir_apply(ir, "fsub", next, sum)));
  ls_ir_set(ir, w->y[row], next);
}

void ls_tabulate_substeps(ls_whole_step *whole, ls_substeps substeps, const double *extra,
                          ls_arena *arena) {
  double(*table)[LS_SUBSTEP_COLUMNS] = arena->reserve(arena, substeps.count * sizeof *table);
  for (int i = 0; i < substeps.count; i++)
    table[i][WEIGHT] = substeps.weight[i], table[i][START] = substeps.start[i],
    table[i][EXTRA] = extra ? extra[i] : 0;
  whole->table = *table;
  whole->rows = substeps.count;
  whole->columns = LS_SUBSTEP_COLUMNS;
  whole->overhead *= substeps.count;
  whole->evaluations *= substeps.count;
}

void ls_write_substep(ls_step_writer *w, ls_value *t, ls_value *h) {
  ls_value offset = ls_ir_apply(w->ir, "fmul", ls_write_table_entry(w, START), w->h);
  *t = ls_ir_apply(w->ir, "fadd", w->t, offset);
  *h = ls_ir_apply(w->ir, "fmul", ls_write_table_entry(w, WEIGHT), w->h);
}

static ls_value grid_time(ls_step_writer *w, ls_value t0, ls_value k) {
  ls_value steps = ls_ir_repeat(w->ir, ls_ir_value(w->ir, "sitofp i64 $v to double", k));
  return ls_ir_apply(w->ir, "fadd", t0, ls_ir_apply(w->ir, "fmul", steps, w->h));
}

static ls_value argument(ls_ir *ir, size_t offset, const char *type) {
  return ls_ir_member(ir, LS_ARGUMENT, offset, type);
}

static void write_loops(ls_step_writer *w, ls_value field) {
  ls_ir *ir = w->ir;
  const ls_whole_step *whole = &w->field->whole;
  bool has_one_pack = w->field->pack_count == 1;
  ls_value table = ls_ir_member(ir, field, offsetof(ls_field, whole.table), "double*");
  ls_value t0 = ls_ir_repeat(ir, argument(ir, offsetof(ls_step_call, grid.t0), "double"));
  ls_value end = argument(ir, offsetof(ls_step_call, end), "i64");
  w->pack_count = argument(ir, offsetof(ls_step_call, packs), "i64");
  w->h = ls_ir_repeat(ir, argument(ir, offsetof(ls_step_call, grid.h), "double"));
  w->first_pack = ls_ir_member(ir, field, offsetof(ls_field, packs), "double*");
  if (has_one_pack)
    load_pack(w);
  ls_ir_loop steps = ls_ir_begin_loop(ir, argument(ir, offsetof(ls_step_call, k), "i64")), rows;
  w->t = grid_time(w, t0, steps.index);
  w->next = grid_time(w, t0, ls_ir_value(ir, "add nsw i64 $v, 1", steps.index));
  if (whole->rows > 1) {
    rows = ls_ir_begin_loop(ir, ls_ir_integer(ir, 0));
    w->row = ls_ir_value(ir, "getelementptr double, double* $v, i64 $v", table, rows.index);
    w->is_first_row = ls_ir_value(ir, "icmp eq i64 $v, 0", rows.index);
    w->is_last_row =
        ls_ir_value(ir, "icmp eq i64 $v, $d", rows.index, (whole->rows - 1) * whole->columns);
  }
  whole->write(w);
  end_pass(w);
  if (whole->rows > 1)
    ls_ir_end_loop(ir, rows, whole->columns, ls_ir_integer(ir, whole->rows * whole->columns));
  ls_ir_end_loop(ir, steps, 1, end);
  ls_value poison = ls_ir_get(ir, w->poison);
  for (int i = 0; has_one_pack && i <= w->field->n; i++)
    poison = ls_ir_fma(ir, ls_ir_get(ir, w->y[i]), ls_ir_number(ir, 0), poison);
  ls_ir_fail_if(ir, ls_ir_any(ir, ls_ir_apply(ir, "fcmp uno", poison, poison)));
  if (has_one_pack)
    store_pack(w);
}

static void write_steps(ls_ir *ir, const void *subject) {
  const ls_field *field = subject;
  size_t height = (size_t)field->n + 1, variables = variable_count(field);
  ls_step_writer w = {ir, field, .y = calloc(variables + height, sizeof(ls_value))};
  ls_value address = argument(ir, offsetof(ls_step_call, field), "i8*");
  ir->has_failed |= !w.y;
  for (size_t i = 0; i < 2 && field->functions[i]; i++) {
    size_t offset = offsetof(ls_field, functions) + i * sizeof(void *);
    ls_begin_emitter(w.emitters + i, ir, field->functions[i],
                     ls_ir_member(ir, address, offset, "i8*"));
  }
  if (w.y && !ir->has_failed) {
    w.low = w.y + height, w.kept = w.low + height, w.parameters = w.kept + height;
    w.inputs = w.y + variables;
    w.poison = ls_ir_variable(ir);
    ls_ir_set(ir, w.poison, ls_ir_number(ir, 0));
    write_loops(&w, address);
    ls_ir_do(ir, "ret i1 true");
  }
  for (int i = 0; i < 2; i++)
    ls_end_emitter(w.emitters + i);
  free(w.y);
}

static uint64_t digest_of_steps(const void *subject) {
  const ls_field *field = subject;
  const ls_whole_step *whole = &field->whole;
  int head[] = {field->base.extended, field->pack_count == 1, field->pack_size, whole->kept};
  uint64_t hash = ls_hash_bytes(whole->hash(field) + (uintptr_t)whole->write, head, sizeof head);
  hash = ls_hash_bytes(hash, whole->table, sizeof(double) * whole->rows * whole->columns);
  for (int i = 0; i < 2 && field->functions[i]; i++)
    hash = ls_hash_function(hash, field->functions[i]);
  return hash;
}

void ls_translate_step(ls_field *field) {
  ls_seek_code(&field->machine,
               (ls_source){field, field->whole.size, digest_of_steps, write_steps});
}
