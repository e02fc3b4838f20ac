/* The run loop: chooses the steps, keeps samples, and watches for events. */
#ifndef LS_RUN_H
#define LS_RUN_H

#include "step/jumps.h"
#include "step/search.h"
#include <float.h>

typedef struct {
  ls_grid grid; /* with a tolerance, h is only the first step to try */
  double t1, span;
  int64_t steps;
  bool short_last;
  bool is_scaled; /* h is a step in s; the run ends at t1, or after `steps`: see time_scale.c */
  const double *stops; /* times to be hit exactly, in the order that the run meets them */
  int stop_count;
  double tol, largest_step; /* no tolerance means equal steps */
  const double *atol;       /* for each row, or NULL */
  int events;
  int stride, blocks;    /* see tangents.h; 1 and 0 without derivatives */
  const double *weights; /* of the rows, if the directions are kept orthonormal */
} ls_schedule;

typedef struct {
  double t, h;
  int64_t steps, rejected;
  int64_t node; /* the last grid point passed */
  int64_t stop; /* the stops passed */
} ls_position;

/* What error control and the events carry from step to step. With the position and the state, it is
 * all that a run needs in order to go on. It is stored as it stands, so all of it is numbers. */
typedef struct {
  double is_on_break;             /* the last step ended where the problem jumps */
  double radius, damping;         /* of the Jacobian: the largest |eigenvalue|, and -Re over that */
  double radius_due;              /* the step at which they are to be estimated again */
  double needs_findings;          /* they made a difference in the last step */
  double stiff_checks;            /* in a row that have found the problem stiff */
  double crossings, sliding_step; /* of switches in y: see sliding in control.c */
  double last_length;
  double was_forced; /* the last step was as short as can be, and missed tol */
  double entries[];
} ls_memory;

typedef struct {
  double *t, *y, *u; /* u is NULL without extended */
  int64_t count, capacity;
  int64_t every; /* 0 keeps nothing */
} ls_samples;

/* A step, and whether the problem may jump at its ends. */
typedef struct {
  double from, to;
  bool leaves_stop, meets_stop;
} ls_span;

/* Why a run has given LS_DOUBTED. */
typedef enum { LS_STIFF, LS_SLIDES, LS_REGROWS, LS_NEEDS_CHECK, LS_STRAYS, LS_COINCIDES } ls_doubt;

typedef struct ls_watch ls_watch;

/* The problem and the method, as the run loop has them. All but the stepper may be NULL. */
typedef struct {
  ls_stepper *stepper;
  ls_stepper *single;    /* the same for one column */
  ls_stepper *lifted;    /* the same on g (H + u) */
  ls_function *pace;     /* g, and H or the growth of the step density */
  ls_function *field;    /* y', and u' if it is carried */
  ls_function *rounding; /* of a callback field, as ls_stage_functions has it */
  ls_search *timeline;   /* the switches and signals in t */
  ls_search *switches;   /* those in y */
  const double *groups;  /* for each row, a number that it shares with those it is coupled to */
  const double *floors;  /* a size for each entry that only the errors of the others keep from 0 */
  const double *units;   /* of the rows, for `is_normwise` */
  const double *feeds;   /* of its groups, three numbers each: see linalg/components.h */
  size_t feed_count;
  ls_function *crossings; /* see tangents.c */
  double *crossing_work;  /* room for its outputs, twice */
  int switch_count;       /* that it tells of */
  int order;
  double stretch;   /* about how many steps the solution takes to change by its own size */
  bool has_state;   /* its callbacks have to be isolated in calls that the method does not need */
  bool is_complex;  /* the rows are real parts, and then imaginary ones */
  bool is_normwise; /* errors are measured as norms.h says, and not as sizes.h does */
  bool is_exact;    /* where the problem is constant */
  bool spares_last; /* stop before the step that would end the run */
  bool is_driven;   /* so that a decay is a pause, and is not followed to its underflow */
  bool may_leap;    /* it can be exact over many turns, and see none of the switches in them */
  bool finds_straying; /* see time_scale.c */
  bool finds_stiffness, finds_newton;
  bool is_open_ended; /* the script may end the run at any step */
} ls_engine;

typedef struct {
  ls_schedule schedule;
  ls_position at;
  ls_memory *memory;
  size_t memory_size; /* in numbers */
  ls_engine engine;
  int height; /* the rows of y, and one more if u is carried */
  ls_state state, trial, finer, column;
  ls_state lifted;
  ls_state previous; /* before the last step, when that step paused or was watched */
  ls_position previous_at;
  ls_span last;
  double *errors;      /* of a trial step, height x cols */
  double *findings;    /* LS_FINDINGS more of those */
  double *work;        /* LS_WORK_VECTORS of that height */
  int64_t evaluations; /* of the field */
  ls_status obstacle;  /* why the last trial step was rejected; LS_OK for its error estimate */
  ls_doubt doubt;
  bool has_doubt;        /* that is yet to be reported */
  int newton_reports;    /* so far */
  int64_t reported_step; /* the latest of those, from 1 */
  ls_watch *watch;
  ls_jumps *jumps;   /* looked for if it has functions */
  bool is_behind;    /* the last step is taken, but not yet followed by the jumps and the watch */
  int64_t stride;    /* steps between looks at the clock */
  ls_position first; /* where this process took it up */
  ls_evaluator evaluator; /* the fastest that has served */
} ls_run;

/* The arrays in a memory's `entries`, each height x cols; sizes.h explains them. Equal steps have
 * only the first. Those of the watch follow, and last the numbers of time_scale.c or an ls_growth.
 */
enum { LS_PEAK, LS_FLOOR_SIZE, LS_AGE, LS_GROWTH, LS_POWER, LS_SIZE_ARRAYS };
enum { LS_NOISE, LS_FEED, LS_INHERITANCE, LS_FINDINGS };
enum { LS_WORK_VECTORS = 8, LS_WATCH_ARRAYS = 3, LS_SCALED_NUMBERS = 5 };

static inline double *ls_entry_array(const ls_run *run, int which) {
  return run->memory->entries + (size_t)which * run->height * run->state.cols;
}

static inline size_t ls_growth_size(const ls_schedule *schedule) {
  return schedule->weights ? 4 + (size_t)schedule->stride : 0;
}

static inline size_t ls_crossing_outputs(const ls_run *run) {
  return run->state.rows + 5 * (size_t)run->engine.switch_count;
}

void ls_run_init(ls_run *run, ls_schedule schedule, int rows, int cols, bool extended,
                 ls_arena *arena);

/* Makes room for the history that the steppers want, unless the present one is of that size. */
void ls_run_fit_history(ls_run *run, ls_arena *arena);

bool ls_run_finished(const ls_run *run);

/* Reads the pieces of H afresh, without looking for a jump. */
ls_status ls_run_start_jumps(ls_run *run);

/* Goes on until `limit` steps have been taken in all, the samples are full, or some 50 ms have
 * passed. Gives LS_PAUSED after the step that reaches `pause`, and LS_CROSSED after one with an
 * event that halts the run. After LS_OFF_RECORD or LS_UNFINISHED it has to be called again. */
ls_status ls_run_go(ls_run *run, int64_t limit, double pause, ls_samples *samples);

/* Leaves in `trial` the state at a time within the last step, by one step from its start. */
ls_status ls_run_peek(ls_run *run, double t);

/* Cuts the last step short at t, where an action has put the state that is now in `trial`. */
void ls_run_cut(ls_run *run, double t);

/* The rest is shared by the files of the run loop. */

static inline double ls_state_u(const ls_state *state, int column) {
  double u = 0;
  for (size_t i = 0; i < (size_t)state->rows; i++)
    u += state->w[i * state->cols + column];
  return u;
}

/* Row `rows` is u. */
static inline double ls_state_entry(const ls_state *state, int row, int column) {
  return row < state->rows ? state->y[(size_t)row * state->cols + column]
                           : ls_state_u(state, column);
}

static inline bool ls_has_grid(const ls_schedule *schedule) {
  return schedule->tol == 0 && !schedule->is_scaled;
}

static inline double ls_run_direction(const ls_run *run) {
  return run->schedule.grid.h < 0 ? -1 : 1;
}

/* u has a group of its own. */
static inline int ls_group_of(const ls_run *run, int row) {
  return row == run->state.rows ? row : run->engine.groups ? (int)run->engine.groups[row] : 0;
}

/* The other part of a complex entry, which lends a row its size; or the row itself. */
static inline int ls_partner_of(const ls_run *run, int row) {
  int half = run->state.rows / 2;
  return !run->engine.is_complex || row == run->state.rows ? row
         : row < half                                      ? row + half
                                                           : row - half;
}

/* The power of h in the estimate of a step's error. */
static inline int ls_error_order(const ls_engine *engine) {
  return engine->stepper->error ? engine->stepper->error_order : engine->order + 1;
}

static inline double ls_time_rounding(double t) { return 4 * DBL_EPSILON * fabs(t) + DBL_MIN; }

static inline double ls_shortest_step(double t) {
  return 16 * DBL_EPSILON * fabs(t) + DBL_MIN / DBL_EPSILON;
}

bool ls_run_is_at_stop(const ls_run *run, int64_t index, double t);

/* The step from where the run stands. */
ls_span ls_run_span(const ls_run *run, double to, bool meets_break);

/* Takes `count` equal steps over a span. After a failure the state may be anywhere on the way. */
ls_status ls_run_step_over(ls_run *run, ls_stepper *stepper, ls_span span, int count,
                           ls_state *state);

/* The same for a step that is not the run's own, so that callbacks leave their state as it was. */
ls_status ls_run_step_aside(ls_run *run, ls_stepper *stepper, ls_span span, int count,
                            ls_state *state);

ls_span ls_run_next_equal_step(ls_run *run);
ls_status ls_run_equal_steps(ls_run *run, int64_t most);
ls_span ls_run_next_scaled_step(ls_run *run);
ls_status ls_run_scaled_steps(ls_run *run, int64_t most);
ls_status ls_run_adaptive_step(ls_run *run);

/* Whole steps that surely end before the time t. */
int64_t ls_run_steps_before(const ls_run *run, double t);

#endif
