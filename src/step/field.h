/* Steppers that evaluate a vector field. In a wide variant each SIMD lane is one column of the
 * state. With extended = true every function has one more output, for the change of u. */
#ifndef LS_FIELD_H
#define LS_FIELD_H

#include "step/stepper.h"

typedef struct ls_field ls_field;

/* Advances `y` and `low`, which hold one column to a lane, with u as a last row. */
typedef ls_status ls_field_steps(ls_field *self, ls_grid grid, int64_t k, int64_t count);

/* How machine code takes whole steps: see whole_step.h. */
typedef struct ls_step_writer ls_step_writer;
typedef struct {
  void (*write)(ls_step_writer *writer);
  uint64_t (*hash)(const ls_field *field); /* of what `write` reads besides the functions */
  int size;                                /* in operations */
  int64_t overhead;                        /* of a step, as a program has it */
  int evaluations;                         /* in a step */
  int kept;                                /* the rows of that in use */
  const double *table;                     /* `write` is for one row of it, and a step takes all */
  int rows, columns;
} ls_whole_step;

/* The columns that one call of `steps` takes are a pack. Its numbers are `y`, `low` and `kept`,
 * each with n + 1 rows, and then the parameters. Machine code takes several packs at once. */
struct ls_field {
  ls_stepper base;
  ls_field_steps *steps;
  ls_function *functions[2]; /* the second may be NULL */
  int n, lanes;
  double *y, *low;
  double *kept;     /* what the next step starts from, or the estimate of the error */
  double kept_time; /* at which the last step ended */
  double *packs;
  int pack_count, pack_size;
  ls_state results; /* of every pack, until all have succeeded */
  double *errors;   /* of every column, if the stepper estimates them */
  double *history;  /* of the columns in hand */
  size_t depth;
  int column; /* the first of those in hand */
  int loaded; /* the `column` of the base in the last step */
  ls_whole_step whole;
  ls_machine machine;
};

/* Fills in what the steppers share. They set `whole` and the second function beforehand. */
void ls_field_init(ls_field *self, ls_field_steps *steps, ls_function *function, bool extended,
                   int rows, int cols, ls_arena *arena);

/* Asks for a history, which the steps then find in `history`, one column to a lane. */
void ls_field_keep_history(ls_field *self, size_t guesses, int cols, ls_arena *arena);

/* Has the estimate that the steps leave in `kept` passed on. */
void ls_field_keep_errors(ls_field *self, int order, int cols, ls_arena *arena);

#endif
