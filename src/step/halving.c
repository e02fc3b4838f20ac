#include "step/halving.h"

static ls_status step_aside(ls_run *run, ls_stepper *stepper, ls_span span, int count,
                            ls_state *state) {
  ls_state_copy(state, &run->state);
  ls_isolates_calls = run->engine.has_state;
  ls_status status = ls_run_step_over(run, stepper, span, count, state);
  ls_isolates_calls = false;
  return status;
}

/* Of the step in `trial` against the two in `finer`. */
static ls_step_errors compare(const ls_run *run, double sound) {
  ls_step_errors found = {0, 0, 0};
  size_t cols = run->state.cols;
  for (size_t j = 0; j < cols; j++) {
    double from_rest = 0;
    bool has_sound_move = false;
    for (size_t at = j; at < ls_state_size(&run->state); at += cols) {
      double y = run->state.y[at], fine = run->finer.y[at], peak = ls_entry_array(run, LS_PEAK)[at];
      double error =
          fabs(run->trial.y[at] - fine) / (ls_greater(peak, fabs(fine)) + DBL_MIN / DBL_EPSILON);
      double size = ls_greater(fabs(fine), fabs(run->trial.y[at]));
      bool starts = peak == fabs(y) && size > 2 * peak && (peak == 0 || run->at.steps > 0);
      double *worst = starts ? &from_rest : &found.established;
      *worst = ls_greater(*worst, error);
      found.any = ls_greater(found.any, error);
      has_sound_move |= error < sound && fine != y;
    }
    found.from_rest = has_sound_move ? found.from_rest : ls_greater(found.from_rest, from_rest);
  }
  return found;
}

/* An entry that is only rounding error changes altogether with the least change of the step. */
static void excuse_noise(ls_run *run, ls_stepper *stepper, ls_span span) {
  span.to -= ls_greater(0x1p-26 * fabs(span.to - span.from), ls_time_rounding(span.to)) *
             ls_run_direction(run);
  if (step_aside(run, stepper, span, 1, &run->previous) != LS_OK)
    return;
  for (size_t at = 0; at < ls_state_size(&run->state); at++)
    if (16 * fabs(run->previous.y[at] - run->trial.y[at]) >
        fabs(run->trial.y[at] - run->finer.y[at]))
      run->trial.y[at] = run->finer.y[at];
}

ls_status ls_check_by_halving(ls_run *run, ls_stepper *stepper, double sound,
                              ls_step_errors *errors) {
  double *peaks = ls_entry_array(run, LS_PEAK);
  for (size_t at = 0; at < ls_state_size(&run->state); at++)
    peaks[at] = ls_greater(peaks[at], fabs(run->state.y[at]));
  ls_span span = ls_run_next_equal_step(run);
  int64_t evaluations = stepper->evaluations;
  ls_status status = step_aside(run, stepper, span, 2, &run->finer);
  if (status == LS_OK)
    status = step_aside(run, stepper, span, 1, &run->trial);
  *errors = status == LS_OK ? compare(run, sound) : (ls_step_errors){0, 0, INFINITY};
  if (errors->established > sound) {
    excuse_noise(run, stepper, span);
    *errors = compare(run, sound);
  }
  stepper->evaluations = evaluations;
  stepper->remembers = false;
  return status;
}
