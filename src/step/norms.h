/* Errors in the norm of each coupled group of entries, for a state whose small entries have only
 * the accuracy of the large ones. A group that others feed also gets a share of their size. */
#ifndef LS_NORMS_H
#define LS_NORMS_H

#include "step/run.h"

/* Of `errors` beside `finer`, without u. */
double ls_relative_error(const ls_run *run);

/* As ls_scaled_error and ls_largest_move in sizes.h. */
double ls_normwise_error(const ls_run *run);
double ls_normwise_move(const ls_run *run);

#endif
