/* In machine code, a row of the table is a drift and then a kick, of which either may be missing.
 * A flow that is handed on from the last step goes before the first row. */
#include "step/splitting.h"
#include "step/whole_step.h"

enum { WEIGHT, TIME, IS_THERE, FLOW_COLUMNS };

typedef struct {
  ls_value length, t, is_there;
} written_flow;

static bool is_evaluated(const ls_splitting *self, bool kick) {
  return kick || !self->has_unit_mass;
}

static written_flow read_flow(ls_step_writer *w, int kick) {
  ls_ir *ir = w->ir;
  const ls_whole_step *whole = &w->field->whole;
  int first = kick * FLOW_COLUMNS;
  ls_value time = ls_write_table_entry(w, first + TIME);
  ls_value is_last = ls_ir_apply(ir, "fcmp oeq", time, ls_ir_number(ir, 1));
  time = ls_ir_apply(ir, "fadd", w->t, ls_ir_apply(ir, "fmul", time, w->h));
  written_flow flow = {ls_ir_apply(ir, "fmul", ls_write_table_entry(w, first + WEIGHT), w->h),
                       .t = ls_ir_value(ir, "select $M $v, $T $v, $T $v", is_last, w->next, time)};
  for (int k = 0; k < whole->rows && !flow.is_there; k++)
    if (whole->table[k * whole->columns + first + IS_THERE] == 0)
      flow.is_there = ls_ir_value(ir, "fcmp one double $v, 0.0",
                                  ls_ir_extract(ir, ls_write_table_entry(w, first + IS_THERE), 0));
  if (is_evaluated((const ls_splitting *)w->field, kick))
    ls_write_shared_part(w, kick, flow.t, 0);
  return flow;
}

/* See `kick` and `drift` in the kernel. The rates are in `inputs`. */
static void write_move(ls_step_writer *w, bool kick, ls_value length, bool is_again, int count) {
  ls_ir *ir = w->ir;
  ls_value back = ls_ir_value(ir, "fneg $T $v", length);
  for (int i = 0, half = w->field->n / 2; i < count; i++) {
    int row = i == half ? 2 * half : kick * half + i;
    ls_value factor = kick || i == half ? back : length, low = ls_ir_get(ir, w->low[row]);
    ls_write_sum(w, row,
                 is_again ? ls_ir_apply(ir, "fmul", factor, w->inputs[i])
                          : ls_ir_fma(ir, factor, w->inputs[i], low));
    if (is_again)
      ls_ir_set(ir, w->low[row], ls_ir_apply(ir, "fadd", low, ls_ir_get(ir, w->low[row])));
  }
}

static void write_flow(ls_step_writer *w, bool kick, written_flow flow) {
  const ls_splitting *self = (const ls_splitting *)w->field;
  int half = self->field.n / 2;
  int count = half + (self->field.base.extended && is_evaluated(self, kick));
  ls_value begun = ls_ir_begin_if(w->ir, flow.is_there);
  if (is_evaluated(self, kick))
    ls_write_evaluation(w, kick, flow.t, 0, true);
  for (int i = 0; i < count; i++) {
    w->inputs[i] =
        is_evaluated(self, kick) ? ls_write_output(w, kick, i) : ls_ir_get(w->ir, w->y[half + i]);
    if (self->hands_on && kick == self->flows->kick)
      ls_ir_set(w->ir, w->kept[i], w->inputs[i]);
  }
  write_move(w, kick, flow.length, false, count);
  ls_ir_end_if(w->ir, begun);
}

/* A force that is not finite spoils the state for good, so there is no need of a guard. */
static void write_step(ls_step_writer *w) {
  const ls_splitting *self = (const ls_splitting *)w->field;
  ls_ir *ir = w->ir;
  written_flow drift = read_flow(w, LS_DRIFT), kick = read_flow(w, LS_KICK);
  ls_value length = ls_ir_apply(ir, "fmul", ls_ir_number(ir, self->flows->weight), w->h);
  ls_write_pack(w);
  if (self->hands_on) {
    ls_value begun = ls_ir_begin_if(ir, w->is_first_row);
    for (int i = 0; i < self->field.whole.kept; i++)
      w->inputs[i] = ls_ir_get(ir, w->kept[i]);
    write_move(w, self->flows->kick, length, self->flows->kick, self->field.whole.kept);
    ls_ir_end_if(ir, begun);
  }
  write_flow(w, LS_DRIFT, drift);
  /* With shorter chains, the processor overlaps more packs. */
  ls_write_pack(w);
  write_flow(w, LS_KICK, kick);
}

static uint64_t hash_step(const ls_field *field) {
  const ls_splitting *self = (const ls_splitting *)field;
  double facts[] = {self->has_unit_mass, self->hands_on, self->flows->kick, self->flows->weight};
  return ls_hash_numbers(facts, sizeof facts / sizeof *facts);
}

static void tabulate_flows(ls_splitting *self, int half, ls_arena *arena) {
  ls_whole_step *whole = &self->field.whole;
  double(*table)[2][FLOW_COLUMNS] = ls_allocate(arena, self->flow_count, sizeof *table);
  for (int k = self->hands_on; k < self->flow_count; k++) {
    const ls_flow *flow = self->flows + k;
    whole->rows += whole->rows == 0 || !flow->kick || flow[-1].kick;
    double *entries = table[whole->rows - 1][flow->kick];
    entries[WEIGHT] = flow->weight, entries[TIME] = flow->time, entries[IS_THERE] = 1;
    whole->evaluations += flow->kick;
    whole->overhead += ls_overhead(self->field.functions[flow->kick]) + 4 + half;
  }
  whole->table = **table;
  whole->columns = 2 * FLOW_COLUMNS;
}

static bool has_unit_mass(const ls_function *drift, int half) {
  const ls_program *program = drift->program;
  return program && program->length == 0 && !program->uses_time &&
         program->packed_outputs >= half && drift->outputs[0] == LS_INPUT_Y + half;
}

/* A point off the record has to be whole. */
static bool reads(const ls_function *function, unsigned half) {
  const ls_program *program = function->program;
  return !program || program->domain != LS_NONE || program->depends & half;
}

ls_stepper *ls_splitting_stepper(ls_function *drift, ls_function *kick, const ls_flow *flows,
                                 int flow_count, bool extended, int rows, int cols,
                                 ls_arena *arena) {
  ls_splitting *self = ls_allocate(arena, 1, sizeof *self);
  const ls_flow *last = flows + flow_count - 1;
  int half = rows / 2;
  *self = (ls_splitting){{.functions = {drift, kick}},
                         flows,
                         flow_count,
                         has_unit_mass(drift, half),
                         .reads_all = {reads(drift, LS_ON_Q), reads(kick, LS_ON_P)}};
  self->hands_on = flows->kick == last->kick && flows->time == 0 && last->time == 1 &&
                   is_evaluated(self, flows->kick);
  self->field.whole =
      (ls_whole_step){write_step, hash_step, ls_size_of(drift) + ls_size_of(kick) + 6 * rows,
                      .kept = self->hands_on ? half + extended : 0};
  tabulate_flows(self, half, arena);
  ls_field_init(&self->field, ls_splitting_steps(kick->wide), drift, extended, rows, cols, arena);
  return &self->field.base;
}
