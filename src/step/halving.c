#include "step/halving.h"
#include "step/norms.h"

static ls_status step_from(ls_run *run, ls_stepper *stepper, ls_span span, int count,
                           const ls_state *from, ls_state *to) {
  ls_state_copy(to, from);
  return ls_run_step_aside(run, stepper, span, count, to);
}

static ls_status step_twice(ls_run *run, ls_stepper *stepper, ls_span span, const ls_state *from) {
  ls_status status = step_from(run, stepper, span, 2, from, &run->finer);
  return status == LS_OK ? step_from(run, stepper, span, 1, from, &run->trial) : status;
}

/* `errors` has the error of each entry, and `findings` its size after the step. */
static ls_step_errors summarize(const ls_run *run, double sound) {
  double normwise = run->engine.is_normwise ? ls_relative_error(run) : 0;
  ls_step_errors found = {.established = normwise, .any = normwise};
  size_t cols = run->state.cols;
  for (size_t j = 0; j < cols && !run->engine.is_normwise; j++) {
    double from_rest = 0;
    bool has_sound_move = false;
    for (size_t at = j; at < ls_state_size(&run->state); at += cols) {
      double y = fabs(run->state.y[at]), size = run->findings[at],
             peak = ls_entry_array(run, LS_PEAK)[at];
      if (run->engine.floors && run->errors[at] < sound * run->engine.floors[at])
        continue;
      double partner = run->findings[ls_partner_of(run, (int)(at / cols)) * cols + j];
      double error =
          run->errors[at] / (ls_greater(ls_greater(peak, size), partner) + DBL_MIN / DBL_EPSILON);
      bool starts = peak == y && size + run->errors[at] > 2 * y && (y == 0 || run->at.steps > 0);
      double *worst = starts ? &from_rest : &found.established;
      *worst = ls_greater(*worst, error);
      found.any = ls_greater(found.any, error);
      has_sound_move |= error < sound && size != y;
    }
    found.from_rest = has_sound_move ? found.from_rest : ls_greater(found.from_rest, from_rest);
  }
  return found;
}

/* An entry that is only rounding error changes altogether with the least change of the step. */
static void excuse_noise(ls_run *run, ls_stepper *stepper, ls_span span) {
  span.to -= ls_greater(0x1p-26 * fabs(span.to - span.from), ls_time_rounding(span.to)) *
             ls_run_direction(run);
  if (step_from(run, stepper, span, 1, &run->state, &run->previous) != LS_OK)
    return;
  for (size_t at = 0; at < ls_state_size(&run->state); at++)
    if (16 * fabs(run->previous.y[at] - run->trial.y[at]) > run->errors[at])
      run->errors[at] = 0;
}

/* An entry may be small by chance, where both it and its slope are near 0. The next steps show
 * that, as long as they have digits themselves. */
static void look_ahead(ls_run *run, ls_stepper *stepper, ls_span span, double sound) {
  enum { STEPS = 3 };
  for (int k = 0; k < STEPS; k++) {
    span = (ls_span){.from = span.to, span.to + (span.to - span.from)};
    ls_state_copy(&run->previous, &run->finer);
    if (step_twice(run, stepper, span, &run->previous) != LS_OK)
      return;
    for (size_t at = 0; at < ls_state_size(&run->state); at++)
      if (fabs(run->finer.y[at] - run->trial.y[at]) < sound * fabs(run->finer.y[at]))
        run->findings[at] = ls_greater(run->findings[at], fabs(run->finer.y[at]));
  }
}

ls_status ls_check_by_halving(ls_run *run, ls_stepper *stepper, double sound,
                              ls_step_errors *errors) {
  double *peaks = ls_entry_array(run, LS_PEAK);
  ls_span span = (run->schedule.is_scaled ? ls_run_next_scaled_step : ls_run_next_equal_step)(run);
  int64_t evaluations = stepper->evaluations;
  ls_status status = step_twice(run, stepper, span, &run->state);
  for (size_t at = 0; at < ls_state_size(&run->state); at++) {
    peaks[at] = ls_greater(peaks[at], fabs(run->state.y[at]));
    run->errors[at] = fabs(run->finer.y[at] - run->trial.y[at]);
    run->findings[at] = fabs(run->finer.y[at]);
  }
  *errors = status == LS_OK ? summarize(run, sound) : (ls_step_errors){0, 0, INFINITY};
  if (errors->established > sound && !run->engine.is_normwise) {
    excuse_noise(run, stepper, span);
    look_ahead(run, stepper, span, sound);
    *errors = summarize(run, sound);
  }
  stepper->evaluations = evaluations;
  stepper->remembers = false;
  return status;
}
