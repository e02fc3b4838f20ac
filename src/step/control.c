/* Error control. Without an embedded estimate, one step is compared with two of half the length.
 * The two halves are kept as they are: extrapolating would leave the method's group. */
#include "step/norms.h"
#include "step/sizes.h"
#include "step/slopes.h"
#include "step/timeline.h"

static const double safety = 0.9, most_growth = 4, most_shrinkage = 0.1;

/* What a step that cannot be shorter may err by, as one over a jump in t has to. */
static const double forced_tolerance = 1e-6;

/* A step stops short of a switch in y by this share of the way, or passes it by as much. */
static const double clearance = 0x1p-6;

enum { FEW_TOLERANCES = 8, CROSSINGS_TO_SLIDE = 64 };

/* The search for one step. The position changes only on success, so that it can be taken again. */
typedef struct {
  ls_run *run;
  double h;    /* what the error allows */
  double goal; /* no step passes it */
  bool is_break, hides_feature, crosses;
  bool is_blocked; /* at a switch, so that it has to step over */
  ls_span span;
  double length, error;
  int64_t rejected;
} attempt;

static void find_goal(attempt *a) {
  ls_run *run = a->run;
  const ls_schedule *schedule = &run->schedule;
  double t = run->at.t, direction = ls_run_direction(run);
  a->goal = run->at.stop < schedule->stop_count ? schedule->stops[run->at.stop] : schedule->t1;
  if (!run->engine.timeline)
    return;
  /* A constant piece may be worth trying whole. */
  bool may_leap = run->engine.is_exact && run->memory->is_on_break != 0 && schedule->span > 0;
  double gap = fabs(a->goal - t), reach = 2 * (may_leap ? schedule->largest_step : a->h);
  double end = reach >= gap ? a->goal : t + direction * reach, found = ls_next_break(run, end);
  a->is_break = !isnan(found);
  a->goal = a->is_break ? found : a->goal;
  end = a->is_break ? found : end;
  if (may_leap && ls_judge_signals(run, end, end, 0) == LS_CONSTANT_SIGNALS)
    a->h = ls_greater(a->h, ls_lesser(schedule->largest_step, fabs(a->goal - t)));
}

static void set_length(attempt *a, double length) {
  ls_run *run = a->run;
  bool arrives = length >= fabs(a->goal - run->at.t);
  a->span = ls_run_span(run, arrives ? a->goal : run->at.t + ls_run_direction(run) * length,
                        arrives && a->is_break);
  a->length = fabs(a->span.to - a->span.from);
}

/* Signals are judged a few ulps inside a stretch. Between two steps, that must leave no gap. */
static double judged_end(const attempt *a) {
  double to = a->span.to;
  return to == a->goal ? to : to + 6 * ls_run_direction(a->run) * ls_time_rounding(to);
}

static void plan_step(attempt *a) {
  ls_run *run = a->run;
  double gap = fabs(a->goal - run->at.t);
  double share = ls_greater(run->schedule.tol / 64, 16 * DBL_EPSILON);
  /* Two equal steps are better than a whole one and a sliver. */
  set_length(a, a->h >= gap ? gap : ls_lesser(a->h, gap / 2));
  /* Bounds are infinite at every scale around the 0 of sin(t) / t. */
  double whole = judged_end(a), singular = ls_greater(0x1p-20 * a->h, 0x1p-40 * run->schedule.span);
  for (;; set_length(a, a->h = a->length / 2)) {
    ls_signals signals = ls_judge_signals(run, judged_end(a), whole, share);
    a->hides_feature = signals >= LS_HIDDEN_FEATURE;
    if (!a->hides_feature || a->length <= 4 * ls_shortest_step(run->at.t) ||
        (signals == LS_UNBOUNDED_SIGNAL && a->length <= singular))
      break;
  }
}

/* Leaves the result in `finer`, and its estimate in `errors`. */
static ls_status try_step(const attempt *a) {
  ls_run *run = a->run;
  ls_stepper *stepper = run->engine.stepper;
  ls_state_copy(&run->finer, &run->state);
  if (stepper->error)
    return ls_run_step_over(run, stepper, a->span, 1, &run->finer);
  ls_state_copy(&run->trial, &run->state);
  ls_status status = ls_run_step_over(run, stepper, a->span, 1, &run->trial);
  if (status == LS_OK)
    status = ls_run_step_over(run, stepper, a->span, 2, &run->finer);
  /* A method loses order in a step that is long beside the problem's fastest rate. */
  int order = run->engine.order;
  double richardson = ldexp(1, a->length * run->memory->radius > M_PI && order > 3 ? 3 : order) - 1;
  double *error = run->errors;
  for (int i = 0; i < run->height; i++)
    for (int j = 0; j < run->state.cols; j++)
      *error++ =
          (ls_state_entry(&run->finer, i, j) - ls_state_entry(&run->trial, i, j)) / richardson;
  /* Without a record, only this shows a jump that lies outside all nodes. */
  return status == LS_OK && stepper->calls_back ? ls_add_jump_errors(run, a->span) : status;
}

/* The steps that are lost before an examination stay a small part of those taken. */
static bool is_time_to_examine(int64_t steps) {
  enum { SHORTEST_GAP = 16, LONGEST_GAP = 256 };
  return (steps < LONGEST_GAP * SHORTEST_GAP ? steps % SHORTEST_GAP : steps % LONGEST_GAP) == 2;
}

/* Examining the slopes costs half a step, so it is left out while steps pass without it. */
static ls_status measure_entries(attempt *a) {
  ls_run *run = a->run;
  if (a->length <= 2 * ls_shortest_step(run->at.t))
    ls_excuse_starts(run);
  double plain = ls_scaled_error(run, a->length, false);
  a->error = plain;
  ls_status status = LS_OK;
  bool is_due = plain > FEW_TOLERANCES || (plain > 1 && a->rejected > 0) ||
                run->memory->needs_findings != 0 || is_time_to_examine(run->at.steps);
  /* Beside a singularity, rounding would excuse anything. */
  if (is_due && a->length > 0x1p12 * ls_shortest_step(run->at.t)) {
    status = ls_examine_slopes(run, a->span);
    a->error = ls_scaled_error(run, a->length, true);
    run->memory->needs_findings = a->error < plain / 2 || ls_has_noisy_entry(run, a->length);
  }
  return status;
}

static ls_status measure(attempt *a) {
  const ls_run *run = a->run;
  ls_status status = LS_OK;
  if (run->engine.is_normwise)
    a->error = ls_normwise_error(run);
  else
    status = measure_entries(a);
  /* A pole must not be stepped over by the luck of a loose tolerance. */
  bool is_blind = a->hides_feature || a->length <= 4 * ls_shortest_step(run->at.t);
  a->error *= is_blind ? ls_greater(1, run->schedule.tol / forced_tolerance) : 1;
  return status;
}

static double crossing_length(const ls_run *run, double distance) {
  return distance * (1 + clearance) + ls_shortest_step(run->at.t);
}

/* Whether the slope changes too little to matter in a step just across the switch that has been
 * found. */
static ls_status can_cross(const attempt *a, int column, const double *first_slope, bool *can) {
  ls_run *run = a->run;
  const ls_point *past = &run->engine.switches->right;
  double *slope = run->work, *y = run->work + 2 * (size_t)run->height;
  double distance = fabs(past->t - run->at.t), length = crossing_length(run, distance);
  ls_status status = LS_OK;
  *can = true;
  /* The point itself may lie on the switch, and the piece beyond it may be thin. */
  for (int k = 0; k < 4 && *can && status == LS_OK && distance > ls_shortest_step(past->t); k++) {
    double beyond = ldexp(ls_run_direction(run) * (length - distance), -14 * k);
    for (int i = 0; i < run->height; i++)
      y[i] = past->y[i] + beyond * first_slope[i];
    status = ls_slope_at(run, column, past->t + beyond, y, slope);
    for (int i = 0; i < run->state.rows; i++) {
      double peak = ls_entry_array(run, LS_PEAK)[(size_t)i * run->state.cols + column];
      double allowed = run->schedule.tol * ls_greater(peak, fabs(past->y[i])) +
                       (run->schedule.atol ? run->schedule.atol[i] : 0);
      *can &= length * fabs(slope[i] - first_slope[i]) <= allowed;
    }
  }
  return status;
}

/* Looks for the first switch in y within the trial step, and gives the length to try instead, or 0.
 * Steps close in on it from before, since a stage on the far side would spoil them. */
static ls_status approach_switch(attempt *a, double *length) {
  ls_run *run = a->run;
  ls_search *search = run->engine.switches;
  ls_course course = {run, &run->state, a->span, 0};
  ls_bounding bounding = search->bounding;
  search->probe = ls_probe_course, search->context = &course;
  search->radius = run->memory->radius, search->precision = clearance / 16;
  double nearest = INFINITY, *first_slope = run->work + run->height;
  ls_status status = LS_OK;
  for (int j = 0; j < run->state.cols && status == LS_OK; course.column = ++j) {
    ls_choose_columns(search->function, j, 1);
    status = ls_set_stretch(search, &course, &run->finer, true);
    memcpy(first_slope, search->left.f, run->height * sizeof(double));
    while (status == LS_OK && (status = ls_next_change(search)) == LS_UNFINISHED)
      status = LS_OK;
    double distance = fabs(search->right.t - run->at.t);
    if (status == LS_CROSSED) {
      status = distance < nearest ? can_cross(a, j, first_slope, &a->crosses) : LS_OK;
      nearest = ls_lesser(nearest, distance);
    }
  }
  /* A step that is rejected anyway says nothing about the bounds. */
  search->bounding = a->error > 1 ? bounding : search->bounding;
  *length = isinf(nearest) ? 0
            : a->crosses   ? ls_lesser(a->length, crossing_length(run, nearest))
                           : nearest * (1 - clearance);
  return status;
}

/* Stiff steps are held short by a damped mode, although nothing moves much in them. */
static bool looks_stiff(const attempt *a) {
  const ls_memory *memory = a->run->memory;
  double stiffness = a->length * memory->radius;
  return memory->damping > 0.01 && stiffness > 0.5 &&
         (a->run->engine.is_normwise ? ls_normwise_move : ls_largest_move)(a->run) <
             ls_lesser(0.02 * stiffness * stiffness, 0.1);
}

/* A solution slides along a switch if the field points to it from both sides. It then crosses
 * without end, and plain error control has to follow it until steps are long again. */
static bool begins_to_slide(const attempt *a) {
  ls_memory *memory = a->run->memory;
  if (memory->sliding_step > 0 && a->length > memory->sliding_step)
    memory->sliding_step = 0;
  memory->crossings = a->length > 0x1p-20 * a->h ? 0 : memory->crossings + a->crosses;
  if (memory->crossings < CROSSINGS_TO_SLIDE)
    return false;
  memory->crossings = 0;
  memory->sliding_step = a->h / 16;
  ls_settle_for_peaks(a->run);
  return true;
}

static void accept(const attempt *a, double factor) {
  ls_run *run = a->run;
  ls_memory *memory = run->memory;
  if (begins_to_slide(a))
    run->doubt = LS_SLIDES, run->has_doubt = true;
  if (run->engine.finds_stiffness && memory->radius_due == (double)run->at.steps + 1) {
    memory->stiff_checks = looks_stiff(a) ? memory->stiff_checks + 1 : 0;
    if (memory->stiff_checks >= 2)
      run->doubt = LS_STIFF, run->has_doubt = true;
  }
  if (!run->engine.is_normwise) {
    ls_note_accepted_sizes(run, a->length);
    if (ls_regrows(run, a->span.to))
      run->doubt = LS_REGROWS, run->has_doubt = true;
  }
  ls_state_copy(&run->state, &run->finer);
  run->last = a->span;
  run->at.h = factor >= 1 ? ls_greater(a->h, factor * a->length) : factor * a->length;
  run->at.t = a->span.to;
  run->at.steps++;
  run->at.rejected += a->rejected;
  run->at.stop += ls_run_is_at_stop(run, run->at.stop, a->span.to);
  memory->last_length = a->length;
  memory->is_on_break = a->is_break && a->span.to == a->goal;
  memory->was_forced = a->error > 1;
}

static ls_status take_trial(attempt *a) {
  ls_run *run = a->run;
  run->obstacle = try_step(a);
  a->error = INFINITY;
  return run->obstacle == LS_OK                ? measure(a)
         : run->obstacle >= LS_CALLBACK_FAILED ? run->obstacle
                                               : LS_OK;
}

/* Tries the planned step, or a shorter one that a switch in y calls for. */
static ls_status take_trials(attempt *a) {
  ls_run *run = a->run;
  a->crosses = false;
  ls_status status = take_trial(a);
  while (status == LS_OK && run->engine.switches && run->memory->sliding_step == 0 && !a->crosses &&
         !a->is_blocked && run->obstacle == LS_OK &&
         (a->error <= 1 || a->length * run->memory->radius <= 4)) {
    double length;
    status = approach_switch(a, &length);
    if (status != LS_OK || length == 0)
      break;
    double before = a->length;
    if (length < before)
      set_length(a, length);
    /* The rounding of t may let no step end between here and the switch. */
    a->crosses |= a->length >= before;
    if (a->length < before) {
      a->rejected++;
      status = take_trial(a);
    }
  }
  a->error = a->crosses && run->obstacle == LS_OK ? 0 : a->error;
  return status;
}

ls_status ls_run_adaptive_step(ls_run *run) {
  const ls_schedule *schedule = &run->schedule;
  double exponent = -1.0 / ls_error_order(&run->engine);
  double shortest = ls_shortest_step(run->at.t), growth = most_growth;
  attempt a = {run, .h = ls_lesser(ls_greater(fabs(run->at.h), shortest), schedule->largest_step)};
  ls_status status = ls_update_radius(run);
  /* A fast decay may have been set off, which some methods would carry along undamped and unseen.
   */
  if ((run->at.steps == 0 || run->memory->is_on_break != 0) && run->memory->damping > 0.5 &&
      !run->engine.is_exact && !run->engine.stepper->error)
    a.h = ls_greater(ls_lesser(a.h, 0x1p10 / run->memory->radius), shortest);
  if (run->engine.may_leap)
    a.h = ls_greater(ls_lesser(a.h, 0.25 / run->memory->radius), shortest);
  find_goal(&a);
  while (status == LS_OK) {
    plan_step(&a);
    if ((status = take_trials(&a)) != LS_OK)
      break;
    /* The next step waits for this, and needs few digits of it. */
    double factor = safety * powf((float)ls_lesser(a.error, FLT_MAX), (float)exponent);
    factor = ls_greater(most_shrinkage, ls_lesser(growth, factor));
    bool is_shortest = a.h <= shortest;
    if (a.error <= 1 || (is_shortest && run->memory->was_forced == 0 &&
                         a.error * schedule->tol <= forced_tolerance)) {
      accept(&a, factor);
      break;
    }
    /* Implicit stages have no solution where one of them falls on a switch. */
    if (is_shortest && run->obstacle == LS_NO_CONVERGENCE && run->engine.switches &&
        shortest < 16 * ls_shortest_step(run->at.t))
      shortest *= 1.7, a.is_blocked = true;
    else if (is_shortest && (run->obstacle != LS_OK || !ls_settle_for_peaks(run)))
      return LS_STEP_COLLAPSED;
    if (run->obstacle == LS_OK && !run->engine.is_normwise)
      status = ls_note_rejected_sizes(run, a.span);
    a.h = ls_greater(factor * a.length, shortest);
    growth = 1;
    a.rejected++;
  }
  return status;
}
