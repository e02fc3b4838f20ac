#include "step/sizes.h"
#include "step/slopes.h"

static const double least_size = DBL_MIN / DBL_EPSILON, share_of_peak = 0x1p-40;

/* An entry that grows by this factor in one step, behind an older one, is the edge of a front. */
static const double front_growth = 100;

/* Over the fastest time of the problem: a longer step may have the sizes of an instability. */
static const double stable_length = 2;

/* One column in a trial step. */
typedef struct {
  const ls_run *run;
  int column;
  double length;
  double *shares; /* for each group, the most that an entry has left of its peak */
  double oldest;  /* the age of the entry that has longest risen like a high power of t */
} column_view;

static size_t place(const column_view *c, int row) {
  return (size_t)row * c->run->state.cols + c->column;
}

static double before(const column_view *c, int row) {
  return fabs(ls_state_entry(&c->run->state, row, c->column));
}

static double after(const column_view *c, int row) {
  return fabs(ls_state_entry(&c->run->finer, row, c->column));
}

/* An estimate may reach an entry that the step itself does not. */
static double reach(const column_view *c, int row) {
  return ls_greater(after(c, row), fabs(c->run->errors[place(c, row)]));
}

static double remembered(const column_view *c, int which, int row) {
  return ls_entry_array(c->run, which)[place(c, row)];
}

static int group_of(const ls_run *run, int row) {
  return row == run->state.rows ? row : run->engine.groups ? (int)run->engine.groups[row] : 0;
}

static column_view view_of(const ls_run *run, int column, double length) {
  column_view c = {run, column, length, run->work, 0};
  memset(c.shares, 0, run->height * sizeof(double));
  for (int i = 0; i < run->height; i++) {
    double peak = remembered(&c, LS_PEAK, i), size = before(&c, i), age = remembered(&c, LS_AGE, i);
    double *share = c.shares + group_of(run, i);
    if (size > *share * peak)
      *share = size < peak ? size / peak : 1;
    if (age > c.oldest && age * remembered(&c, LS_GROWTH, i) >= 3)
      c.oldest = age;
  }
  return c;
}

static bool is_stable(const ls_run *run, double length) {
  return length * run->memory->radius <= stable_length;
}

/* The factor by which an entry that rises from rest can be trusted to grow further. The logarithm
 * of its size is continued as a parabola, and half of the rise counts. */
static double growth_to_come(const column_view *c, int row) {
  double age = remembered(c, LS_AGE, row), from = before(c, row);
  double to = from == 0 ? reach(c, row) : after(c, row);
  bool is_rising = age > 0 || (from == 0 && remembered(c, LS_PEAK, row) == 0);
  if (!is_rising || to <= from)
    return 1;
  if (to > front_growth * from && age < c->oldest && is_stable(c->run, c->length))
    return INFINITY;
  double rate = log(to / from) / c->length, earlier = remembered(c, LS_GROWTH, row);
  double bend = (earlier - rate) / ls_greater(c->length, c->run->memory->last_length);
  rate -= bend * c->length / 2;
  if (!(bend > 0 && rate > 0 && isfinite(bend)))
    return 1;
  double left = fabs(c->run->schedule.t1 - c->run->at.t) - c->length, span = age + c->length;
  return exp(ls_lesser(ls_lesser(rate * rate / bend, bend * span * span) / 4, rate * left));
}

static double own_tolerance(const column_view *c, int row) {
  const ls_schedule *schedule = &c->run->schedule;
  double size = ls_greater(before(c, row), after(c, row));
  size = ls_greater(size, remembered(c, LS_FLOOR_SIZE, row)) + least_size;
  if (schedule->atol && row < c->run->state.rows)
    return schedule->atol[row] + schedule->tol * size;
  return schedule->tol *
         (size + share_of_peak * remembered(c, LS_PEAK, row) * c->shares[group_of(c->run, row)]);
}

/* A stiff entry forgets the noise in its slope. One that is nothing but noise adds it up. */
static double noise_in_step(const column_view *c, int row) {
  double noise = 16 * c->run->noise[place(c, row)];
  bool is_all_noise = c->length * noise > 0x1p-10 * ls_greater(before(c, row), after(c, row));
  return noise * (is_all_noise ? c->length : ls_lesser(c->length, 1e3 / c->run->memory->radius));
}

double ls_scaled_error(const ls_run *run, double length, bool has_noise) {
  double worst = 0;
  for (int j = 0; j < run->state.cols; j++) {
    column_view c = view_of(run, j, length);
    for (int i = 0; i < run->height; i++) {
      double error = fabs(run->errors[place(&c, i)]), allowed = own_tolerance(&c, i);
      if (has_noise)
        error -= noise_in_step(&c, i);
      if (!(error <= worst * allowed))
        worst =
            ls_greater(worst, isnan(error) ? INFINITY : error / allowed / growth_to_come(&c, i));
    }
  }
  return worst;
}

static bool leaves_rest(const column_view *c, int row) {
  return remembered(c, LS_PEAK, row) == 0 && before(c, row) == 0 && reach(c, row) > 0;
}

ls_status ls_note_rejected_sizes(ls_run *run, ls_span span) {
  double *floors = ls_entry_array(run, LS_FLOOR_SIZE), length = fabs(span.to - span.from);
  double radius = NAN;
  for (int j = 0; is_stable(run, length) && j < run->state.cols; j++) {
    column_view c = {run, .column = j};
    for (int i = 0; i < run->height; i++) {
      if (!leaves_rest(&c, i))
        continue;
      /* A problem may only become stiff as it leaves its rest. */
      if (isnan(radius) && ls_radius_after_trial(run, span.to, &radius) != LS_OK)
        return LS_INTERRUPTED;
      if (length * radius <= stable_length)
        floors[place(&c, i)] = ls_greater(floors[place(&c, i)], reach(&c, i));
    }
  }
  return LS_OK;
}

void ls_note_accepted_sizes(ls_run *run, double length) {
  double *peaks = ls_entry_array(run, LS_PEAK), *floors = ls_entry_array(run, LS_FLOOR_SIZE);
  double *ages = ls_entry_array(run, LS_AGE), *rates = ls_entry_array(run, LS_GROWTH);
  for (int j = 0; j < run->state.cols; j++) {
    column_view c = {run, .column = j};
    for (int i = 0; i < run->height; i++) {
      size_t at = place(&c, i);
      double from = before(&c, i), to = after(&c, i);
      bool starts = from == 0 && peaks[at] == 0 && to > 0;
      if (starts)
        rates[at] = fabs(run->errors[at]) > run->schedule.tol * to ? DBL_MAX : 0;
      else if (ages[at] > 0 && to > from)
        rates[at] = log(to / from) / length;
      ages[at] = starts || (ages[at] > 0 && to > from) ? ages[at] + length : 0;
      /* A floor that is no peak has served once the entry has passed it, or has stopped rising. */
      if (floors[at] != peaks[at] && to > 0 && (to > floors[at] || ages[at] == 0))
        floors[at] = 0;
      bool is_settled = floors[at] == peaks[at] && peaks[at] > 0;
      peaks[at] = ls_greater(peaks[at], ls_greater(from, to));
      floors[at] = is_settled ? peaks[at] : floors[at];
    }
  }
}

bool ls_settle_for_peaks(ls_run *run) {
  double *peaks = ls_entry_array(run, LS_PEAK), *floors = ls_entry_array(run, LS_FLOOR_SIZE);
  bool is_new = false;
  for (size_t at = 0; at < (size_t)run->height * run->state.cols; at++) {
    is_new |= floors[at] < peaks[at];
    floors[at] = ls_greater(floors[at], peaks[at]);
  }
  return is_new;
}

double ls_largest_move(const ls_run *run) {
  double most = 0;
  for (int j = 0; j < run->state.cols; j++) {
    column_view c = view_of(run, j, 0);
    for (int i = 0; i < run->state.rows; i++) {
      size_t at = place(&c, i);
      double size =
          ls_greater(remembered(&c, LS_PEAK, i) * c.shares[group_of(run, i)], after(&c, i));
      most = ls_greater(most, fabs(run->finer.y[at] - run->state.y[at]) / (size + least_size));
    }
  }
  return most;
}
