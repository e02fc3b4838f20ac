/* Steppers that evaluate a vector field. In a wide variant each SIMD lane is one column of the
 * state. With extended = true every function has one more output, for the change of u. */
#ifndef LS_FIELD_H
#define LS_FIELD_H

#include "step/stepper.h"

typedef struct ls_field ls_field;

/* Advances `y` and `low`, which hold one column to a lane, with u as a last row. */
typedef ls_status ls_field_steps(ls_field *self, ls_grid grid, int64_t k, int64_t count);

struct ls_field {
  ls_stepper base;
  ls_field_steps *steps;
  ls_function *functions[2]; /* the second may be NULL */
  int n, lanes;
  double *y, *low;
  double *results;             /* y and low of every column, until all have succeeded */
  double *history, *histories; /* of the columns in hand, and of all as in `results` */
  size_t depth;
  int column; /* the first of those in hand */
  int loaded; /* the `column` of the base in the last step */
};

/* Fills in what the steppers below share. */
void ls_field_init(ls_field *self, ls_field_steps *steps, ls_function *function, bool extended,
                   int rows, int cols, ls_arena *arena);

/* Asks for a history, which the steps then find in `history`, one column to a lane. */
void ls_field_keep_history(ls_field *self, size_t guesses, int cols, ls_arena *arena);

/* One flow of a splitting: a drift moves q by H_p, and a kick moves p by -H_q. Their functions give
 * H_p or H_q, and if extended T_t or V_t. */
typedef struct {
  bool kick;
  double weight, time;
} ls_flow;

typedef struct {
  ls_field field; /* its functions are the drift and the kick */
  const ls_flow *flows;
  int flow_count;
} ls_splitting;

ls_stepper *ls_splitting_stepper(ls_function *drift, ls_function *kick, const ls_flow *flows,
                                 int flow_count, bool extended, int rows, int cols,
                                 ls_arena *arena);

typedef ls_field_steps ls_splitting_steps_kernel;
LS_DECLARE_KERNEL(ls_splitting_steps)

/* A function of (t, h, y) that takes the whole step, and gives Y and W. Where `adds` says so, it
 * gives Y_i - y_i in place of Y_i. */
typedef struct {
  ls_field field;
  ls_substeps substeps;
  const bool *adds;
} ls_formula;

ls_stepper *ls_formula_stepper(ls_function *step, const bool *adds, ls_substeps substeps,
                               bool extended, int rows, int cols, ls_arena *arena);

typedef ls_field_steps ls_formula_steps_kernel;
LS_DECLARE_KERNEL(ls_formula_steps)

/* GSL's Prince-Dormand 8(7) pair. `workspace` is a gsl_odeiv2_step for rows + extended numbers. */
ls_stepper *ls_rk8pd_stepper(ls_function *function, void *workspace, ls_substeps substeps,
                             bool extended, int rows, int cols, ls_arena *arena);

#endif
