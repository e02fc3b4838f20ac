/* Machine code for many steps at once, with the state in the processor's registers.
 *
 * It loops over the steps, the rows of the stepper's table, and the packs of columns. A stepper
 * writes what is inside, with the same operations as its kernel has. */
#ifndef LS_WHOLE_STEP_H
#define LS_WHOLE_STEP_H

#include "eval/emit.h"
#include "step/field.h"

/* Beyond this the state is in memory anyway, and only the functions get machine code. */
enum { LS_LARGEST_WHOLE_STEP = 2500 };

typedef struct {
  const ls_field *field;
  ls_grid grid;
  int64_t k, end, packs;
} ls_step_call;

struct ls_step_writer {
  ls_ir *ir;
  const ls_field *field;
  ls_emitter emitters[2];
  ls_value t, next, h;                     /* of the step */
  ls_value row, is_first_row, is_last_row; /* 0 if there is only one */
  ls_value *y, *low, *kept, *parameters;   /* variables, which follow each other as in a pack */
  ls_value *inputs;                        /* room for the y of an evaluation */
  ls_value poison;
  ls_value first_pack, pack_count;
  ls_ir_loop packs;
};

/* Goes over to machine code if that is due. */
void ls_translate_step(ls_field *field);

ls_value ls_write_table_entry(ls_step_writer *w, int column);

/* Announces an evaluation, so that its part in t and h is done once for all packs. h may be 0. */
void ls_write_shared_part(ls_step_writer *w, int function, ls_value t, ls_value h);

/* Begins a pass over the packs: what follows is for one of them. */
void ls_write_pack(ls_step_writer *w);

/* At `inputs`, or with `is_at_y` at y. It gives up where a guard fails. */
void ls_write_evaluation(ls_step_writer *w, int function, ls_value t, ls_value h, bool is_at_y);
ls_value ls_write_output(ls_step_writer *w, int function, int index);

/* For a stepper in whose state an output that is not finite may leave no trace. */
void ls_write_guard(ls_step_writer *w, int function);

/* Adds `addend`, which has the low part in it already, to an entry of y; see lane_accumulate. */
void ls_write_sum(ls_step_writer *w, int row, ls_value addend);

/* The table of a stepper that only has substeps, and their t and h. `extra` is its last column. */
enum { LS_SUBSTEP_COLUMNS = 3 };
void ls_tabulate_substeps(ls_whole_step *whole, ls_substeps substeps, const double *extra,
                          ls_arena *arena);
void ls_write_substep(ls_step_writer *w, ls_value *t, ls_value *h);

static inline int ls_size_of(const ls_function *function) {
  return function->program ? function->program->source_size : 0;
}

static inline int64_t ls_overhead(const ls_function *function) {
  return function->program ? function->program->overhead : 0;
}

#endif
