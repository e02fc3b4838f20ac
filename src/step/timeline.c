#include "step/timeline.h"

static int distinct_columns(const ls_search *timeline) {
  return timeline->enclosure->by_columns ? timeline->function->parameters.cols : 1;
}

static void set_stretch(ls_search *timeline, int column, double from, double to) {
  ls_choose_columns(timeline->function, column, 1);
  timeline->left.t = from;
  timeline->end.t = to;
  ls_evaluate_point(timeline, &timeline->left);
  ls_evaluate_point(timeline, &timeline->end);
}

/* Of the two times around a change, the one that the user would name. */
static double time_of_change(const ls_search *timeline) {
  for (int k = 0; k < timeline->count; k++)
    if (timeline->is_changing[k] && timeline->switches[k].kind == LS_AT_ZERO &&
        timeline->left.values[timeline->switches[k].argument] == 0)
      return timeline->left.t;
  return timeline->right.t;
}

double ls_next_break(ls_run *run, double to) {
  ls_search *timeline = run->engine.timeline;
  double direction = ls_run_direction(run), t = run->at.t, found = NAN;
  double from = t + 2 * direction * ls_time_rounding(t);
  /* The last stage of a step may pass its end by rounding. */
  double end = to + direction * ls_time_rounding(to);
  for (int j = 0; timeline && timeline->count > 0 && j < distinct_columns(timeline); j++) {
    if (direction * (end - from) <= 0)
      break;
    set_stretch(timeline, j, from, end);
    ls_begin_search(timeline);
    timeline->bounding = LS_BY_ENCLOSURE;
    ls_status status;
    while ((status = ls_next_change(timeline)) == LS_UNFINISHED)
      continue;
    if (status == LS_CROSSED)
      found = end = time_of_change(timeline);
  }
  return direction * (found - to) >= -ls_time_rounding(to) ? to : found;
}

static ls_signals judge(ls_search *timeline, double t, double to, double whole, double share) {
  double margin = copysign(2 * ls_time_rounding(ls_greater(fabs(t), fabs(to))), to - t);
  ls_signals verdict = LS_CONSTANT_SIGNALS;
  for (int j = 0; timeline && fabs(to - t) > 2 * fabs(margin) && j < distinct_columns(timeline);
       j++) {
    const ls_switches *lists = &timeline->enclosure->lists;
    set_stretch(timeline, j, t + margin, to - margin);
    ls_enclose(timeline->enclosure, &timeline->left, &timeline->end, timeline->bounds);
    timeline->middle.t = whole - margin;
    if (whole != to)
      ls_evaluate_point(timeline, &timeline->middle);
    const double *first = timeline->left.values, *last = timeline->end.values;
    for (const ls_switch *s = lists->signals; s < lists->signals + lists->signal_count; s++) {
      ls_bound bound = timeline->bounds[s->argument];
      double size = ls_greater(fabs(first[s->argument]), fabs(last[s->argument]));
      if (whole != to)
        size = fmax(size, fabs(timeline->middle.values[s->argument] * (whole - t) / (to - t)));
      if (first[s->active] > 0 && bound.unresolved > share * size + DBL_MIN / DBL_EPSILON)
        return isinf(bound.unresolved) ? LS_UNBOUNDED_SIGNAL : LS_HIDDEN_FEATURE;
      if (first[s->active] > 0 && bound.value.lo != bound.value.hi)
        verdict = LS_RESOLVED_SIGNALS;
    }
  }
  return verdict;
}

ls_signals ls_judge_signals(ls_run *run, double to, double whole, double share) {
  return judge(run->engine.timeline, run->at.t, to, whole, share);
}

static bool is_resolved(ls_search *timeline, double from, double to, double length) {
  double middle = from + (to - from) / 2;
  return judge(timeline, from, to, to, 16 * DBL_EPSILON) < LS_HIDDEN_FEATURE ||
         (fabs(to - from) > length && is_resolved(timeline, from, middle, length) &&
          is_resolved(timeline, middle, to, length));
}

bool ls_is_resolved_by(ls_run *run, double length) {
  double t1 = run->schedule.t1, found = ls_next_break(run, t1);
  return (isnan(found) || found == t1) && is_resolved(run->engine.timeline, run->at.t, t1, length);
}
