#include "step/sizes.h"
#include "step/slopes.h"

static const double least_size = DBL_MIN / DBL_EPSILON, share_of_peak = 0x1p-40;

/* An entry that rises from rest has no size below this, where its slope's changes underflow. */
static const double negligible = 1e-220;

/* These stand for the power of an entry that the method does not follow as it rises, or as it
 * falls. */
enum { HIGH_POWER = 1000, LOST = -1 };

/* Over the fastest time of the problem: a longer step may have the sizes of an instability. */
static const double stable_length = 2;

/* One column in a trial step. */
typedef struct {
  const ls_run *run;
  size_t column, cols, size; /* the size of each array in the memory */
  int rows;
  const double *memory, *from, *to;
  double u_from, u_to;
  double length;
  bool has_findings;
  double *shares; /* for each group, the most that an entry has left of its peak */
  double oldest;  /* the age of the entry that has longest risen like a high power of t */
} column_view;

LS_INLINE size_t place(const column_view *c, int row) { return row * c->cols + c->column; }

LS_INLINE double first_value(const column_view *c, int row) {
  return row < c->rows ? c->from[place(c, row)] : c->u_from;
}

LS_INLINE double last_value(const column_view *c, int row) {
  return row < c->rows ? c->to[place(c, row)] : c->u_to;
}

LS_INLINE double before(const column_view *c, int row) { return fabs(first_value(c, row)); }
LS_INLINE double after(const column_view *c, int row) { return fabs(last_value(c, row)); }

/* An estimate may reach an entry that the step itself does not. */
LS_INLINE double reach(const column_view *c, int row) {
  return ls_greater(after(c, row), fabs(c->run->errors[place(c, row)]));
}

LS_INLINE double remembered(const column_view *c, int which, int row) {
  return c->memory[which * c->size + place(c, row)];
}

LS_INLINE column_view plain_view(const ls_run *run, int column, double length) {
  size_t cols = run->state.cols;
  bool has_u = run->height > run->state.rows;
  return (column_view){run,
                       column,
                       cols,
                       run->height * cols,
                       run->state.rows,
                       run->memory->entries,
                       run->state.y,
                       run->finer.y,
                       has_u ? ls_state_u(&run->state, column) : 0,
                       has_u ? ls_state_u(&run->finer, column) : 0,
                       length,
                       false,
                       run->work,
                       0};
}

LS_INLINE column_view view_of(const ls_run *run, int column, double length, bool has_findings) {
  column_view c = plain_view(run, column, length);
  c.has_findings = has_findings;
  for (int i = 0; i < run->height; i++)
    c.shares[i] = run->engine.is_driven ? share_of_peak : 0;
  for (int i = 0; i < run->height; i++) {
    double peak = remembered(&c, LS_PEAK, i), size = before(&c, i), age = remembered(&c, LS_AGE, i);
    double *share = c.shares + ls_group_of(run, i);
    if (size > *share * peak)
      *share = size < peak ? size / peak : 1;
    if (age > c.oldest && remembered(&c, LS_POWER, i) >= 3)
      c.oldest = age;
  }
  return c;
}

static bool is_stable(const ls_run *run, double length) {
  return length * run->memory->radius <= stable_length;
}

LS_INLINE double found(const column_view *c, int which, int row) {
  return c->has_findings ? c->run->findings[which * c->size + place(c, row)] : 0;
}

/* The error of an entry that is rising like t^k also grows in those that follow it. At the end, one
 * like t^K has the binomial share C(K, k) x^k (1 - x)^(K - k) of it, where x is the share of the
 * time that has passed. This is minus the logarithm of that, for the highest power that is kept
 * accurate. */
static double dilution(const column_view *c, double k, double x) {
  enum { HIGHEST = 24 };
  double highest = ls_lesser(c->run->state.rows, HIGHEST);
  if (k >= highest || k <= highest * x)
    return k >= highest ? INFINITY : 0;
  return k * log(k / (highest * x)) + (highest - k) * log((highest - k) / (highest * (1 - x)));
}

LS_INLINE bool has_risen(const column_view *c, int row) {
  return !(remembered(c, LS_AGE, row) > 0) &&
         (remembered(c, LS_PEAK, row) != 0 || before(c, row) != 0);
}

/* The logarithm of the factor by which an entry that rises from rest can be trusted to grow
 * further.
 *
 * The logarithm of its size is continued as a parabola, of whose rise a half counts. It is more for
 * one that only follows others, as those ahead of a wave do. Such growth goes on like a power of t
 * for as long as it is faster than any of the problem's own. */
static double growth_to_come(column_view view, int row) {
  const column_view *c = &view;
  double age = remembered(c, LS_AGE, row), from = before(c, row), radius = c->run->memory->radius;
  bool is_new = from == 0 && remembered(c, LS_PEAK, row) == 0;
  if (reach(c, row) < negligible)
    return INFINITY;
  if (is_new)
    return c->oldest > 0 && after(c, row) < INFINITY && is_stable(c->run, c->length) ? INFINITY : 0;
  double rate = log(after(c, row) / from) / c->length, earlier = remembered(c, LS_GROWTH, row);
  double bend = (earlier - rate) / ((c->length + c->run->memory->last_length) / 2);
  double latest = rate - bend * c->length / 2, span = age + c->length, rise = 0;
  double left = fabs(c->run->schedule.t1 - c->run->at.t) - c->length;
  if (bend > 0 && latest > 0)
    rise = ls_lesser(latest * latest / bend, bend * span * span) / 4;
  double inheritance = found(c, LS_INHERITANCE, row);
  if (!(inheritance > 0.9 && inheritance < 8 && is_stable(c->run, c->length)))
    return ls_lesser(rise, ls_greater(rate, 0) * left);
  /* At the very front the values have no digit, and only their errors show how fast they grow. */
  double error = fabs(c->run->errors[place(c, row)]) / from;
  rate = ls_greater(rate, log1p(pow(error, 1.0 / ls_error_order(&c->run->engine))) / c->length);
  span = ls_greater(age, c->oldest) + c->length;
  double longest = ls_lesser(ls_lesser(4, 1 + left / span), rate / radius);
  double power = ls_greater(rate * (span - c->length / 2), 0);
  double growth = ls_greater(ls_lesser(3 * rise, rate * left), power * log(longest));
  return ls_lesser(growth, dilution(c, power, span / (span + left))) + log1p(error) * (longest > 2);
}

LS_INLINE bool leaves_rest(const column_view *c, int row) {
  return remembered(c, LS_PEAK, row) == 0 && before(c, row) == 0 && reach(c, row) > 0;
}

/* What a longer trial has shown counts if the entry falls faster than the length does. Otherwise
 * that step has only overrated a short push. At rest, LS_GROWTH holds its length. */
LS_INLINE double floor_size(const column_view *c, int row) {
  double size = remembered(c, LS_FLOOR_SIZE, row);
  bool is_overrated = size > 0 && leaves_rest(c, row) &&
                      reach(c, row) > size * pow(c->length / remembered(c, LS_GROWTH, row), 1.05);
  return is_overrated ? 0 : size;
}

LS_INLINE double own_tolerance(const column_view *c, int row) {
  const ls_schedule *schedule = &c->run->schedule;
  double size = ls_greater(before(c, row), after(c, row));
  if (c->run->engine.is_complex)
    size = ls_greater(size, after(c, ls_partner_of(c->run, row)));
  size = ls_greater(size, floor_size(c, row)) + least_size;
  if (schedule->atol && row < c->run->state.rows)
    return schedule->atol[row] + schedule->tol * size;
  /* One that passes through 0 has the size that its slope points to. */
  double move = fabs(last_value(c, row) - first_value(c, row));
  size = ls_greater(size, ls_lesser(c->run->engine.stretch * move, remembered(c, LS_PEAK, row)));
  double floor = share_of_peak * remembered(c, LS_PEAK, row);
  if (c->run->engine.floors && row < c->rows)
    floor += c->run->engine.floors[place(c, row)];
  return schedule->tol * (size + floor * c->shares[ls_group_of(c->run, row)]);
}

/* The error that an entry cannot be kept from, or gets from the others anyway. A stiff entry
 * forgets the noise in its slope, and one that is nothing but noise adds it up. */
LS_INLINE double unavoidable(const column_view *c, int row) {
  double noise = 4 * found(c, LS_NOISE, row), fastest = 1 / c->run->memory->radius;
  bool is_all_noise = ls_lesser(c->length, 0x1p32 * fastest) * noise >
                      0x1p-10 * ls_greater(before(c, row), after(c, row));
  return noise * (is_all_noise ? c->length : ls_lesser(c->length, 1e3 * fastest)) +
         found(c, LS_FEED, row);
}

double ls_scaled_error(const ls_run *run, double length, bool has_findings) {
  double worst = 0;
  for (int j = 0; j < run->state.cols; j++) {
    column_view c = view_of(run, j, length, has_findings);
    for (int i = 0; i < run->height; i++) {
      double error = fabs(run->errors[place(&c, i)]), allowed = own_tolerance(&c, i);
      if (has_findings)
        allowed = ls_greater(allowed, unavoidable(&c, i));
      if (isnan(error))
        return INFINITY;
      if (error > worst * allowed) {
        double growth = has_risen(&c, i) ? 0 : growth_to_come(c, i);
        worst = ls_greater(worst,
                           growth > 0 ? exp(log(error) - log(allowed) - growth) : error / allowed);
      }
    }
  }
  return worst;
}

bool ls_has_noisy_entry(const ls_run *run, double length) {
  for (int j = 0; j < run->state.cols; j++) {
    column_view c = view_of(run, j, length, true);
    for (int i = 0; i < run->height; i++)
      if (unavoidable(&c, i) > 16 * own_tolerance(&c, i))
        return true;
  }
  return false;
}

ls_status ls_note_rejected_sizes(ls_run *run, ls_span span) {
  double *floors = ls_entry_array(run, LS_FLOOR_SIZE), length = fabs(span.to - span.from);
  double radius = NAN;
  for (int j = 0; is_stable(run, length) && j < run->state.cols; j++) {
    column_view c = plain_view(run, j, length);
    for (int i = 0; i < run->height; i++) {
      if (!leaves_rest(&c, i))
        continue;
      /* A problem may only become stiff as it leaves its rest. */
      if (isnan(radius) && ls_radius_after_trial(run, span.to, &radius) != LS_OK)
        return LS_INTERRUPTED;
      if (length * radius <= stable_length && floor_size(&c, i) == 0) {
        floors[place(&c, i)] = reach(&c, i);
        ls_entry_array(run, LS_GROWTH)[place(&c, i)] = length;
      }
    }
  }
  return LS_OK;
}

void ls_excuse_starts(ls_run *run) {
  for (int j = 0; j < run->state.cols; j++) {
    column_view c = plain_view(run, j, 0);
    for (int i = 0; i < run->height; i++) {
      /* A rise like t^1.5, as at a Hertz contact, has few digits in its first ulps of t. */
      double age = remembered(&c, LS_AGE, i), step = ls_shortest_step(run->at.t);
      bool is_young = age > 0 && age < 0x1p12 * step &&
                      (after(&c, i) - before(&c, i)) * age > before(&c, i) * step;
      if (is_young ||
          remembered(&c, LS_PEAK, i) + before(&c, i) < 1e-100 * ls_lesser(reach(&c, i), 1))
        run->errors[place(&c, i)] = 0;
    }
  }
}

void ls_note_accepted_sizes(ls_run *run, double length) {
  double *peaks = ls_entry_array(run, LS_PEAK), *floors = ls_entry_array(run, LS_FLOOR_SIZE);
  double *ages = ls_entry_array(run, LS_AGE), *rates = ls_entry_array(run, LS_GROWTH);
  double *powers = ls_entry_array(run, LS_POWER);
  for (int j = 0; j < run->state.cols; j++) {
    column_view c = plain_view(run, j, length);
    for (int i = 0; i < run->height; i++) {
      size_t at = place(&c, i);
      floors[at] = floor_size(&c, i);
      double from = before(&c, i), to = after(&c, i);
      bool starts = from == 0 && peaks[at] == 0 && to > 0;
      bool is_inaccurate = fabs(run->errors[at]) > run->schedule.tol * ls_greater(from, to);
      /* It takes the problem's own time to turn, and a value without digits may fall sooner. */
      bool rises = starts || (ages[at] > 0 && (to > from || is_inaccurate || to < negligible ||
                                               ages[at] * run->memory->radius < 1));
      rates[at] = rises && from > 0 && to > from ? log(to / from) / length : 0;
      double power =
          is_inaccurate || to < negligible ? HIGH_POWER : rates[at] * (ages[at] + length / 2);
      powers[at] = rises ? ls_greater(powers[at], power) : ls_lesser(powers[at], 0);
      if (!rises && is_inaccurate && to < 0x1p-10 * share_of_peak * peaks[at] &&
          !run->schedule.atol)
        powers[at] = LOST;
      ages[at] = rises ? ages[at] + length : 0;
      /* A floor that is no peak has served once the entry has passed it, or has stopped rising. */
      if (floors[at] != peaks[at] && (to > floors[at] || to <= from))
        floors[at] = 0;
      bool is_settled = floors[at] == peaks[at] && peaks[at] > 0;
      peaks[at] = ls_greater(peaks[at], ls_greater(from, to));
      floors[at] = is_settled ? peaks[at] : floors[at];
    }
  }
}

bool ls_regrows(ls_run *run, double t) {
  double *powers = ls_entry_array(run, LS_POWER);
  bool regrows = false;
  for (size_t at = 0, cols = run->state.cols; at < ls_state_size(&run->state); at++)
    if (powers[at] == LOST &&
        fabs(run->finer.y[at]) > 0x1p10 * share_of_peak * ls_entry_array(run, LS_PEAK)[at]) {
      powers[at] = 0;
      regrows |= ls_feeds_itself(run, (int)(at / cols), (int)(at % cols), t);
    }
  return regrows;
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
    column_view c = view_of(run, j, 0, false);
    for (int i = 0; i < run->state.rows; i++) {
      size_t at = place(&c, i);
      double size =
          ls_greater(remembered(&c, LS_PEAK, i) * c.shares[ls_group_of(run, i)], after(&c, i));
      most = ls_greater(most, fabs(run->finer.y[at] - run->state.y[at]) / (size + least_size));
    }
  }
  return most;
}
