/* The check of an equal step against two of half its length. The run stays as it is. */
#ifndef LS_HALVING_H
#define LS_HALVING_H

#include "step/run.h"

/* The largest errors, each as a share of its entry's size in the run. An entry that is only
 * starting, as a high power of t does, has no digit in any step; `from_rest` counts those only in a
 * column where no entry moves with an error below `sound`. */
typedef struct {
  double established, from_rest, any;
} ls_step_errors;

ls_status ls_check_by_halving(ls_run *run, ls_stepper *stepper, double sound,
                              ls_step_errors *errors);

#endif
