/* Equal steps h in s, where dt = g ds.
 *
 * With a lifted stepper, they are steps on g (H + u) in the extended phase space. Without, the
 * run's stepper takes steps of h / rho, and the density rho follows 1 / g by a symmetric rule of
 * its own, as Hairer and Söderlind have it. A step that has to end at a given time is always one of
 * the run's stepper.
 *
 * What the run remembers is a defect: H + u, or rho g - 1. Each step starts with the defect that
 * the last has left, so u and rho follow any jump of H or g in between. */
#include "step/timeline.h"

typedef struct {
  double g;
  union {
    double H;      /* with a lifted stepper */
    double growth; /* else d rho / ds */
  };
  double energy; /* the size of the terms of H */
  double push;   /* the largest share by which a unit of H + u moves an entry in a step */
} pace;

enum { DEFECT, TIME_LOW, CHECKED_LENGTH, PEAK_ENERGY, PUSHED_STEPS };

static double *remembered(const ls_run *run) {
  return (double *)run->memory + run->memory_size - LS_SCALED_NUMBERS;
}

static ls_status read_pace(const ls_run *run, double t, const ls_state *state, pace *found) {
  ls_function *function = run->engine.pace;
  double *r = function->registers;
  r[LS_INPUT_T] = t;
  for (int i = 0; i < state->rows; i++)
    r[LS_INPUT_Y + i] = state->y[i];
  ls_isolates_calls = run->engine.has_state;
  ls_status status = function->call(function);
  ls_isolates_calls = false;
  *found = (pace){r[function->outputs[0]],
                  {r[function->outputs[1]]},
                  r[function->outputs[2]],
                  r[function->outputs[3]]};
  return status == LS_OK && !isfinite(found->g + found->H) ? LS_NOT_FINITE : status;
}

/* A time just past t, or just before, where the problem may jump there. */
static double beside(const ls_run *run, double t, bool is_stop, double side) {
  return is_stop ? t + side * ls_run_direction(run) * 2 * ls_time_rounding(t) : t;
}

static double start_time(const ls_run *run) {
  return beside(run, run->at.t, ls_run_span(run, run->at.t, false).leaves_stop, 1);
}

/* The step to a time, unless t1, a stop or a break comes before it or soon after. */
static ls_span span_to(ls_run *run, double to, double reach) {
  const ls_schedule *schedule = &run->schedule;
  double t = run->at.t, far = t + reach * (to - t), way = ls_run_direction(run);
  double goal = run->at.stop < schedule->stop_count ? schedule->stops[run->at.stop] : schedule->t1;
  bool arrives = way * (far - goal) >= 0;
  double found = run->engine.timeline ? ls_next_break(run, arrives ? goal : far) : NAN;
  return ls_run_span(run, !isnan(found) ? found : arrives ? goal : to, !isnan(found));
}

static double density(const ls_run *run, pace now) {
  return (1 + remembered(run)[DEFECT]) / now.g + run->schedule.grid.h / 2 * now.growth;
}

static double expected_end(const ls_run *run, pace now) {
  double h = run->schedule.grid.h;
  return run->at.t + (run->engine.lifted ? h * now.g : h / density(run, now));
}

static void exchange(double *small, double *large, size_t half, bool lifts) {
  for (size_t k = 0; k < 2; k++)
    for (size_t i = 0; i < half; i++) {
      double *own = small + k * half + i, *other = large + k * (half + 1) + i;
      *(lifts ? other : own) = *(lifts ? own : other);
    }
}

/* From `trial`, to which the result goes. The lifted state is (q, t, p, u). */
static ls_status step_lifted(ls_run *run, double *t, double *t_low) {
  ls_stepper *stepper = run->engine.lifted;
  ls_state *state = &run->trial, lifted = run->lifted;
  size_t half = state->rows / 2, last = state->rows + 1;
  lifted.history = state->history + run->engine.stepper->guesses * state->depth;
  lifted.guesses = stepper->guesses, lifted.depth = state->depth;
  exchange(state->y, lifted.y, half, true);
  exchange(state->y_low, lifted.y_low, half, true);
  lifted.y[half] = start_time(run), lifted.y_low[half] = *t_low;
  lifted.y[last] = *state->w, lifted.y_low[last] = *state->w_low;
  stepper->evaluations = 0;
  ls_status status = stepper->advance(stepper, (ls_grid){0, run->schedule.grid.h}, 0, 1, &lifted);
  run->engine.stepper->evaluations += stepper->evaluations;
  exchange(state->y, lifted.y, half, false);
  exchange(state->y_low, lifted.y_low, half, false);
  *t = lifted.y[half], *t_low = lifted.y_low[half];
  *state->w = lifted.y[last], *state->w_low = lifted.y_low[last];
  return status;
}

/* Gives whether the lifted step stands. One that has run into the goal may well have failed. */
static bool try_lifted(ls_run *run, pace now, double *t_low, ls_status *status) {
  ls_state *state = &run->trial;
  double defect = remembered(run)[DEFECT], expected = run->last.to, to;
  if (now.H + ls_state_u(state, 0) != defect) {
    memset(state->w, 0, 2 * ls_state_size(state) * sizeof(double));
    *state->w = defect - now.H;
  }
  *status = step_lifted(run, &to, t_low);
  if (*status == LS_OFF_RECORD || *status == LS_INTERRUPTED)
    return true;
  to = *status == LS_OK ? to : expected;
  run->last = span_to(run, to, *status == LS_OK ? 1 + 0x1p-4 : 4);
  return run->last.to == to && !run->last.meets_stop;
}

static bool is_long_enough(const ls_run *run, double to) {
  return ls_run_direction(run) * (to - run->at.t) >= ls_shortest_step(run->at.t);
}

/* g (H + u) has the force (H + u) g_y, which should be 0. It takes over near a zero of g, and it
 * carries the error of a large part of H to a small part that g reads. */
static bool strays(const ls_run *run, pace now) {
  enum { MOST_PUSHED_STEPS = 8 };
  double *memory = remembered(run), K = fabs(memory[DEFECT]) + DBL_EPSILON * now.energy;
  bool is_pushed = K * now.push > 1e-8 && now.energy * now.push > 1e4;
  memory[PEAK_ENERGY] = ls_greater(memory[PEAK_ENERGY], now.energy);
  memory[PUSHED_STEPS] = is_pushed ? memory[PUSHED_STEPS] + 1 : 0;
  return K > memory[PEAK_ENERGY] / 8 || memory[PUSHED_STEPS] >= MOST_PUSHED_STEPS;
}

static void note_whole_step(ls_run *run, double rho, pace now) {
  double *memory = remembered(run), length = fabs(run->last.to - run->last.from);
  if (run->engine.lifted) {
    memory[DEFECT] = now.H + ls_state_u(&run->trial, 0);
    if (run->engine.finds_straying && strays(run, now))
      run->doubt = LS_STRAYS, run->has_doubt = true;
  } else {
    /* Only a jump of g takes rho this far from 1 / g. */
    double product = (rho + run->schedule.grid.h / 2 * now.growth) * now.g;
    memory[DEFECT] = product > 0.5 && product < 2 ? product - 1 : 0;
  }
  if (length > 1.5 * memory[CHECKED_LENGTH] && !run->has_doubt) {
    run->doubt = LS_NEEDS_CHECK, run->has_doubt = memory[CHECKED_LENGTH] > 0;
    memory[CHECKED_LENGTH] = length;
  }
}

static ls_status take_step(ls_run *run, pace *now) {
  double expected = expected_end(run, *now), t_low = remembered(run)[TIME_LOW];
  run->obstacle = LS_OK;
  if (!is_long_enough(run, expected))
    return LS_STEP_COLLAPSED;
  run->last = span_to(run, expected, 1 + 0x1p-20);
  bool is_whole = run->last.to == expected && !run->last.meets_stop;
  ls_status status = LS_OK;
  ls_state_copy(&run->trial, &run->state);
  if (run->engine.lifted && is_whole && !(is_whole = try_lifted(run, *now, &t_low, &status)))
    ls_state_copy(&run->trial, &run->state);
  if (!run->engine.lifted || !is_whole)
    status = ls_run_step_over(run, run->engine.stepper, run->last, 1, &run->trial);
  if (status == LS_OK && is_whole && !is_long_enough(run, run->last.to))
    return LS_STEP_COLLAPSED;
  double to = run->last.to, rho = density(run, *now);
  if (status == LS_OK && to != run->schedule.t1)
    status = read_pace(run, beside(run, to, run->last.meets_stop, 1), &run->trial, now);
  if (status != LS_OK)
    return status;
  if (is_whole)
    note_whole_step(run, rho, *now);
  else
    memset(run->trial.history, 0, ls_history_size(&run->trial) * sizeof(double));
  remembered(run)[TIME_LOW] = is_whole ? t_low : 0;
  ls_state_copy(&run->state, &run->trial);
  run->at.t = to;
  run->at.steps++;
  run->memory->is_on_break = run->last.meets_stop && run->engine.timeline;
  while (ls_run_is_at_stop(run, run->at.stop, to))
    run->at.stop++;
  return LS_OK;
}

ls_span ls_run_next_scaled_step(ls_run *run) {
  pace now;
  bool is_known = read_pace(run, start_time(run), &run->state, &now) == LS_OK &&
                  is_long_enough(run, expected_end(run, now));
  return span_to(run, is_known ? expected_end(run, now) : run->at.t, 1);
}

ls_status ls_run_scaled_steps(ls_run *run, int64_t most) {
  pace now;
  run->last = ls_run_span(run, run->at.t, false);
  ls_status status = read_pace(run, start_time(run), &run->state, &now);
  for (int64_t k = 0; k < most && status == LS_OK && !ls_run_finished(run) && !run->has_doubt; k++)
    status = take_step(run, &now);
  return status;
}
