/* The stage equations of one column: their rounding error, and Newton's method.
 *
 * With the slopes k_j = f(t + c_j h, Y_j) and the increments L_j = h weight_j k_j, they are
 *   Y_i = y + sum a_ij L_j,   and the step adds sum b_j L_j to y.
 * Nothing here compares one entry of y with another, so their units do not matter. */
#ifndef LS_STAGES_H
#define LS_STAGES_H

#include "eval/program.h"
#include "linalg/newton.h"

/* The first half of y takes tableau 0, and the second half and u tableau 1. Weights of 1 give
 * Butcher's form, which is the one that explicit methods have. */
typedef struct {
  int stages;
  const double *a[2], *b[2], *c, *weight;
  const double *error; /* the weights of an embedded estimate, for an explicit method; or NULL */
  int error_order;
} ls_tableaus;

static inline const double *ls_row_of_a(const ls_tableaus *tableaus, size_t stage, size_t i,
                                        size_t n) {
  return tableaus->a[i >= n / 2] + stage * tableaus->stages;
}

/* Narrow functions of (t, h, y). */
typedef struct {
  ls_function *field;
  ls_function *jacobian; /* NULL if the system is too large for Newton's method */
  ls_function *rounding; /* for a callback: the errors of f, with the attempt for h */
} ls_stage_functions;

typedef struct {
  ls_newton newton; /* its values are the Y_i */
  ls_stage_functions functions;
  ls_tableaus tableaus;
  size_t n, unknowns;
  bool extended;
  int64_t *evaluations;
  /* The caller fills these in, and the values. There are n + 1 slopes to a stage, the last for u.
   */
  double t, h, *y, *low, *slopes;
  double *errors; /* of the slopes */
  /* For Newton's method. */
  double *jacobians, *matrix, *pivots, *sizes, *row_sizes;
} ls_stages;

extern const ls_newton_system ls_stage_system;

ls_stages *ls_new_stages(ls_stage_functions functions, ls_tableaus tableaus, bool extended, int n,
                         ls_arena *arena);

/* Sets the tolerances, at `values` and their `slopes`. Attempt 0 allows for the sums of the stage
 * equations only. Later ones look ever harder at the rounding error inside f, and keep the largest
 * that they have found. */
ls_status ls_stage_tolerances(ls_stages *self, int attempt);

/* Newton's method from Y_i = y. Leaves the result in `slopes`. */
ls_status ls_solve_stages(ls_stages *self);

ls_status ls_evaluate_stage(ls_stages *self, size_t stage);
ls_status ls_call_at_stage(const ls_stages *self, ls_function *function, size_t stage, double h);

#endif
