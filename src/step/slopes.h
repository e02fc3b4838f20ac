/* What the run loop learns from the vector field itself. These calls are not the method's. */
#ifndef LS_SLOPES_H
#define LS_SLOPES_H

#include "step/run.h"

void ls_read_column(const ls_run *run, const ls_state *state, int column, double *y);

/* The field at a point of the solution. Where it is not defined, f is NaN. */
ls_status ls_slope_at(ls_run *run, int column, double t, const double *y, double *f);

/* A partial step of one column, from the start of a span. */
typedef struct {
  ls_run *run;
  const ls_state *start;
  ls_span span;
  int column;
} ls_course;

ls_probe ls_probe_course;

/* Begins a search of a course that leads to `end`: from its start, or else from `left` as it is. */
ls_status ls_set_stretch(ls_search *search, const ls_course *course, const ls_state *end,
                         bool from_start);

/* Estimates the memory's `radius` and `damping` by power iteration, if that is due. */
ls_status ls_update_radius(ls_run *run);

/* The larger of that radius and the one at the end of the trial step. */
ls_status ls_radius_after_trial(ls_run *run, double t, double *radius);

/* Sets `findings` for each entry in the trial step:
 *   LS_NOISE        the rounding error of its slope
 *   LS_FEED         the error that it gets if every entry that moves is off by tol
 *   LS_INHERITANCE  its slope's degree in the entries that rise from rest; 1 if it is linear in
 * those alone */
ls_status ls_examine_slopes(ls_run *run, ls_span span);

/* Whether an entry grows mostly in proportion to itself, at the end of the trial step. */
bool ls_feeds_itself(ls_run *run, int row, int column, double t);

/* Raises `errors` to what a jump within the trial step may have caused. */
ls_status ls_add_jump_errors(ls_run *run, ls_span span);

#endif
