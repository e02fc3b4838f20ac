/* The run loop: chooses the steps, keeps samples, and watches for sign changes. */
#ifndef LS_RUN_H
#define LS_RUN_H

#include "step/jumps.h"

typedef struct {
  ls_grid grid; /* with a tolerance, h is only the first step to try */
  double t1;
  int64_t steps;
  bool short_last;
  const double *stops; /* times to be hit exactly, in the order that the run meets them */
  int stop_count;
  /* A step may add tol (|y_i| + floor) to the error of y_i, and tol (|u| + floor^2) to that of u. A
   * negative floor stands for the size of the column. No tolerance means fixed steps. */
  double tol, floor, largest_step;
  int order;
} ls_schedule;

/* With the state, all that a run needs in order to go on. */
typedef struct {
  double t, h;
  int64_t steps, rejected;
  int64_t node; /* the last grid point passed */
  int64_t stop; /* the stops passed */
} ls_position;

typedef struct {
  double *t, *y, *u; /* u is NULL without extended */
  int64_t count, capacity;
  int64_t every; /* 0 keeps nothing */
} ls_samples;

typedef struct {
  ls_schedule schedule;
  ls_position at;
  ls_stepper *stepper;
  ls_state state, trial, finer;
  ls_state previous; /* before the last step, when that step paused or crossed */
  double previous_t;
  ls_state pending;   /* within a step at a stop */
  double *error;      /* the stepper's estimate for the last trial step */
  ls_status obstacle; /* why the last trial step was rejected; LS_OK for its error estimate */
  ls_function *watch;
  int watch_count;
  double *watched, *watched_before;
  ls_jumps *jumps;  /* looked for if it has functions */
  bool is_behind;   /* the last step is taken, but a function that follows it went off its record */
  bool spares_last; /* stop before the step that would end the run */
  int64_t stride;   /* steps between looks at the clock */
} ls_run;

void ls_run_init(ls_run *run, ls_schedule schedule, int rows, int cols, ls_arena *arena);

/* Makes room for the history that a stepper wants, unless the present one is of that size. */
void ls_run_fit_history(ls_run *run, size_t guesses, ls_arena *arena);

bool ls_run_finished(const ls_run *run);

/* Reads the watched functions afresh, without looking for a crossing or a jump. */
ls_status ls_run_start_watch(ls_run *run);

/* Goes on until `limit` steps have been taken in all, the samples are full, or some 50 ms have
 * passed. Gives LS_PAUSED after the step that reaches `pause`, and LS_CROSSED after one in which a
 * watched function changes sign. After LS_OFF_RECORD it may be called again. */
ls_status ls_run_go(ls_run *run, int64_t limit, double pause, ls_samples *samples);

/* Leaves in `trial` the state at a time within the last step, by one step from its start. */
ls_status ls_run_peek(ls_run *run, double t);

double ls_state_u(const ls_state *state, int column);

/* Shared with control.c. */
ls_status ls_run_step_between(ls_run *run, double from, double to, int count, ls_state *state);
ls_status ls_run_adaptive_step(ls_run *run);

static inline double ls_run_direction(const ls_run *run) {
  return run->schedule.grid.h < 0 ? -1 : 1;
}

#endif
