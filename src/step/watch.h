/* Events: every change of sign of some functions g(t, y) in each step, for each column. */
#ifndef LS_WATCH_H
#define LS_WATCH_H

#include "step/slopes.h"

/* A direction of 0 means that g is not finite from here on. */
typedef struct {
  double t, *y;
  int index, column, direction;
} ls_event;

struct ls_watch {
  ls_search *search;
  const double *directions, *halts; /* for each g */
  bool may_halt;
  ls_event *found; /* until the library takes them */
  int count, capacity;
  /* For each column, the point at which the search stands. Once it is through a step, that is the
   * start of the next, whose slope can be kept if `is_current`. */
  double *times, *points;
  bool is_current, has_halted;
  int column;    /* being searched */
  bool is_begun; /* that column's search */
};

/* Two times that are this close, on a stretch of this length, are one instant. */
static inline double ls_instant(double t, double length) {
  return 64 * ls_time_rounding(t) + 0x1p-40 * length;
}

ls_watch *ls_new_watch(const ls_run *run, const double *directions, const double *halts,
                       ls_arena *arena);

/* Gives the watch its functions, which may differ from those before. */
void ls_set_watched(ls_run *run, ls_search *search);

/* Searches the last step. Gives LS_CROSSED if an event in it halts the run. After LS_OFF_RECORD or
 * LS_UNFINISHED it has to be called again. */
ls_status ls_follow_events(ls_run *run);

/* Where steps fail at the edge of the field's domain, a halting event may lie on that edge. Gives
 * LS_CROSSED if one does, and else the failure. */
ls_status ls_approach_edge(ls_run *run, ls_status failure);

/* To be called when a step is cut short, since other columns have been searched to its end. */
void ls_forget_later_events(ls_run *run);

/* To be called after an action, with y as it was at the event. If the action has turned the
 * solution back, it must then be seen on the side that it came from, or the events have piled up.
 */
ls_status ls_expect_return(ls_run *run, int index, int column, int direction, const double *y,
                           bool *is_turned);

#endif
