/* What the record shows of the times ahead. */
#ifndef LS_TIMELINE_H
#define LS_TIMELINE_H

#include "step/run.h"

/* The first time up to `to` at which the problem jumps or has a kink, or NaN. */
double ls_next_break(ls_run *run, double to);

typedef enum {
  LS_CONSTANT_SIGNALS,
  LS_RESOLVED_SIGNALS,
  LS_HIDDEN_FEATURE,
  LS_UNBOUNDED_SIGNAL
} ls_signals;

/* Whether the nodes of a step up to `to` would miss more than this share of a signal, and of what
 * it adds up to in a step to `whole`. */
ls_signals ls_judge_signals(ls_run *run, double to, double whole, double share);

/* Whether the problem has no break up to t1, and no feature that steps of this length would miss.
 */
bool ls_is_resolved_by(ls_run *run, double length);

#endif
