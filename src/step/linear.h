/* Steps of the form Y = M(t, h) y.
 *
 * M does not depend on y, so a wide program prepares one substep in each SIMD lane, and only the
 * products with y are taken in turn. */
#ifndef LS_LINEAR_H
#define LS_LINEAR_H

#include "step/stepper.h"

/* Rows of an augmented problem that the state does not hold. */
enum { LS_ROW_OF_ONES = -1, LS_ROW_OF_ZEROS = -2 };

/* `copies` groups of `size` coordinates that share one M = shift I + rest. With extended = true,
 * W = z^T J G y / 2, where z is Y or y; see ls_linear_plan. */
typedef struct {
  int size, copies;
  int *coordinates; /* copies x size */
} ls_block;

/* The function's outputs are shift, rest and, if extended, G, for one block after another. */
typedef struct {
  const ls_program *program; /* NULL for a callback */
  ls_block *blocks;
  int block_count, dimension;
  bool extended;
  bool pairs_with_result; /* z = Y, as for G = dM/dt */
} ls_linear_plan;

/* `rate` is G, or LS_NONE. With `differentiate`, G is dM/dt. */
ls_linear_plan *ls_plan_linear(ls_tape *tape, ls_node map, ls_node rate, bool differentiate,
                               ls_arena *arena);

ls_linear_plan *ls_plan_undivided(int dimension, bool extended, bool pairs_with_result,
                                  ls_arena *arena);

/* Whether the plan's matrices are small enough to gain from one step to a lane. With `singly` the
 * next steps are not known in advance, and most lanes would be wasted. */
bool ls_plan_is_wide(const ls_linear_plan *plan, bool singly);

/* The plan may have one or two more coordinates than `rows`: (q, 1, p, 0), or (y, 1) if odd.
 * `cost` is what one step matrix adds to the count of evaluations. */
ls_stepper *ls_linear_stepper(const ls_linear_plan *plan, ls_function *function, int cost,
                              ls_substeps substeps, int rows, int cols, ls_arena *arena);

/* The rest is shared with the kernel only. */

typedef struct {
  int size, width;  /* width: copies x the state's columns, padded to whole SIMD vectors */
  int used;         /* the columns that are not padding */
  const int *entry; /* size x used: where each number lives in the state, or an LS_ROW_OF_ */
  const int *share; /* used: where each column's share of u lives */
  double *y, *low, *w, *w_low, *work;
  const int *outputs;
} ls_block_state;

typedef struct {
  ls_stepper base;
  ls_function *function;
  ls_substeps substeps;
  ls_block_state *blocks;
  int block_count, cost;
  bool pairs_with_result, autonomous;
  ls_grid prepared_grid;
  int64_t prepared_batch;
} ls_linear;

typedef ls_advance ls_linear_advance_kernel;
LS_DECLARE_KERNEL(ls_linear_advance)

#endif
