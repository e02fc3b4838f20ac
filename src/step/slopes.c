#include "step/slopes.h"
#include "eval/recompute.h"

enum { STEPS_PER_RADIUS = 32 };

static double *work(const ls_run *run, int k) { return run->work + (size_t)k * run->height; }

void ls_read_column(const ls_run *run, const ls_state *state, int column, double *y) {
  for (int i = 0; i < run->height; i++)
    y[i] = ls_state_entry(state, i, column);
}

static ls_status call_field(ls_run *run, int column, double t, const double *y, double *f) {
  ls_function *field = run->engine.field;
  double *r = field->registers;
  ls_choose_columns(field, column, 1);
  r[LS_INPUT_T] = t;
  for (int i = 0; i < run->state.rows; i++)
    r[LS_INPUT_Y + i] = y[i];
  ls_isolates_calls = run->engine.has_state;
  ls_status status = field->call(field);
  ls_isolates_calls = false;
  run->evaluations++;
  for (int i = 0; i < run->height; i++)
    f[i] = status == LS_OK || !field->calls_back ? r[field->outputs[i]] : NAN;
  return status;
}

ls_status ls_slope_at(ls_run *run, int column, double t, const double *y, double *f) {
  ls_status status = call_field(run, column, t, y, f);
  return status >= LS_INTERRUPTED ? status : LS_OK;
}

/* Beside the solution no path is recorded, and the known ones are continued. */
static bool slope_beside(ls_run *run, int column, double t, const double *y, double *f) {
  return call_field(run, column, t, y, f) != LS_INTERRUPTED;
}

/* From inside the span. Where the field fails, the chord stands in. */
static ls_status slope_at_end(const ls_course *course, double margins, ls_point *point,
                              const ls_point *other) {
  ls_run *run = course->run;
  double t = point->t + 2 * margins * ls_run_direction(run) * ls_time_rounding(point->t);
  ls_status status = ls_slope_at(run, course->column, t, point->y, point->f);
  for (int i = 0; i < run->height; i++)
    if (!isfinite(point->f[i]))
      point->f[i] = (other->y[i] - point->y[i]) / (other->t - point->t);
  return status;
}

ls_status ls_set_stretch(ls_search *search, const ls_course *course, const ls_state *end,
                         bool from_start) {
  ls_span span = course->span;
  ls_status status = LS_OK;
  search->end.t = span.to;
  ls_read_column(course->run, end, course->column, search->end.y);
  if (from_start) {
    search->left.t = span.from;
    ls_read_column(course->run, course->start, course->column, search->left.y);
    status = slope_at_end(course, span.leaves_stop, &search->left, &search->end);
  }
  if (status == LS_OK)
    status = slope_at_end(course, -span.meets_stop, &search->end, &search->left);
  for (int k = 0; k < 2 && status == LS_OK; k++)
    status = ls_evaluate_point(search, k ? &search->end : &search->left);
  ls_begin_search(search);
  return status;
}

ls_status ls_probe_course(void *context, ls_point *point) {
  const ls_course *course = context;
  ls_run *run = course->run;
  const ls_state *start = course->start;
  ls_stepper *stepper = start->cols == 1 ? run->engine.stepper : run->engine.single;
  size_t cols = start->cols;
  for (size_t i = 0; i < LS_STATE_ARRAYS * (size_t)start->rows; i++)
    run->column.y[i] = start->y[i * cols + course->column];
  memset(run->column.history, 0, ls_history_size(&run->column) * sizeof(double));
  stepper->column = course->column;
  ls_span part = {course->span.from, point->t, course->span.leaves_stop, false};
  ls_status status = ls_run_step_aside(run, stepper, part, 1, &run->column);
  ls_read_column(run, &run->column, 0, point->y);
  if (status == LS_OK)
    status = ls_slope_at(run, course->column, point->t, point->y, point->f);
  for (int i = 0; status == LS_OK && i < run->height; i++)
    status = isfinite(point->f[i]) ? LS_OK : LS_NOT_FINITE;
  return status;
}

/* Numbers from -1.5 to 1.5 that are not small, and in no pattern. */
static double scatter(int i) {
  double x = 0.7548776662466927 * (i + 1) * (i + 2), share = x - (double)(int64_t)x;
  return share < 0.5 ? -0.5 - 2 * share : 2 * share - 0.5;
}

static double inside(const ls_run *run) {
  return run->at.t + 2 * ls_run_direction(run) * ls_time_rounding(run->at.t);
}

/* The eigenvalue of the larger modulus in the plane of three iterates; gives -Re over its modulus.
 */
static double dominant(int n, double *const *v, const double *scales, double *modulus) {
  double gram[5] = {0};
  for (int i = 0; i < n; i++) {
    double unit = scales[i] > 0 ? 1 / scales[i] : 0;
    double x = v[0][i] * unit, y = v[1][i] * unit, z = v[2][i] * unit;
    gram[0] += x * x, gram[1] += x * y, gram[2] += y * y, gram[3] += x * z, gram[4] += y * z;
  }
  double determinant = gram[0] * gram[2] - gram[1] * gram[1], root = gram[1] / gram[0];
  if (determinant > 1e-6 * gram[0] * gram[2]) {
    double half_sum = (gram[0] * gram[4] - gram[1] * gram[3]) / determinant / 2;
    double product = (gram[1] * gram[4] - gram[2] * gram[3]) / determinant;
    double square = half_sum * half_sum - product;
    *modulus = square < 0 ? sqrt(product) : fabs(half_sum) + sqrt(square);
    return -half_sum / *modulus;
  }
  *modulus = fabs(root);
  return root < 0 ? 1 : -1;
}

/* The power of t that an entry is rising from rest with, or 0. */
static double power_of_rise(const ls_run *run, size_t at, double since_step, double y, double f) {
  if (run->schedule.tol == 0 || y == 0)
    return 0;
  double age = ls_entry_array(run, LS_AGE)[at];
  if (age > 0)
    return ls_entry_array(run, LS_POWER)[at];
  return ls_entry_array(run, LS_PEAK)[at] == 0 && run->state.y[at] == 0 ? fabs(since_step * f / y)
                                                                        : 0;
}

/* Each entry is moved by a share of its own size. That says nothing for one that is 0, or is still
 * rising like a power of t. Those get 0 here, but for the slowest to rise in each group. */
static void choose_scales(const ls_run *run, int column, double t, const double *y, const double *f,
                          double *scales) {
  double h = fabs(run->at.h), *powers = work(run, 4), *least = work(run, 5);
  bool is_start = t == inside(run) && run->at.steps == 0;
  for (int i = 0; i < run->state.rows; i++)
    least[i] = INFINITY;
  for (int i = 0; i < run->state.rows; i++) {
    scales[i] = y[i] != 0 ? fabs(y[i]) + ls_lesser(h * fabs(f[i]), 0x1p10 * fabs(y[i]))
                          : is_start * 0x1p-10 * h * fabs(f[i]);
    powers[i] =
        power_of_rise(run, (size_t)i * run->state.cols + column, fabs(t - run->at.t), y[i], f[i]);
    double *own = least + ls_group_of(run, i);
    /* Among equal powers, the first stands for all. */
    powers[i] *= 1 + (powers[i] == *own) * DBL_EPSILON;
    *own = powers[i] >= 1.5 && scales[i] > 1e-200 ? ls_lesser(*own, powers[i]) : *own;
  }
  for (int i = 0; i < run->state.rows; i++)
    if (scales[i] < 1e-280 || (powers[i] >= 1.5 && powers[i] > least[ls_group_of(run, i)]))
      scales[i] = 0;
  for (int i = 0; run->engine.is_complex && i < run->state.rows; i++)
    scales[i] = ls_greater(scales[i], scales[ls_partner_of(run, i)]);
}

/* All entries of a group are moved alike. */
static void choose_normwise_scales(const ls_run *run, const double *y, double *scales) {
  const double *units = run->engine.units;
  double *largest = memset(work(run, 4), 0, run->state.rows * sizeof(double));
  for (int pass = 0; pass < 2; pass++)
    for (int i = 0; i < run->state.rows; i++) {
      double *own = largest + ls_group_of(run, i), unit = units ? units[i] : 1;
      *own = ls_greater(*own, fabs(y[i]) / unit);
      scales[i] = *own * unit < 1e-280 ? 0 : *own * unit;
    }
}

/* An entry without a scale takes it from an early iterate that reaches it. Times are in units of
 * the step. */
static bool estimate_radius(ls_run *run, const ls_state *state, double t, int column,
                            double *radius, double *damping) {
  enum { ITERATIONS = 6 };
  int n = run->state.rows;
  double *y = work(run, 0), *f = work(run, 1), *moved = work(run, 2), *scales = work(run, 3);
  double *v[] = {work(run, 4), work(run, 5), work(run, 6)}, h = fabs(run->at.h);
  ls_read_column(run, state, column, y);
  bool goes_on = slope_beside(run, column, t, y, f);
  if (run->engine.is_normwise)
    choose_normwise_scales(run, y, scales);
  else
    choose_scales(run, column, t, y, f, scales);
  for (int i = 0; i < n; i++) {
    v[2][i] = scatter(i) * scales[i];
    /* A trial step that has run away has slopes that swamp any difference. */
    if (state != &run->state && y[i] != 0 && fabs((t - run->at.t) * f[i]) > 1e6 * fabs(y[i]))
      *radius = DBL_MAX;
  }
  for (int k = 0; k < ITERATIONS && goes_on; k++) {
    double *next = v[0], largest = 0;
    v[0] = v[1], v[1] = v[2], v[2] = next;
    for (int i = 0; i < n; i++)
      largest = scales[i] > 0 ? fmax(largest, fabs(v[1][i]) / scales[i]) : largest;
    if (!(largest > 0))
      return true;
    /* The iterates are kept from overflowing. */
    for (int i = 0; i < n; i++)
      v[0][i] /= largest, v[1][i] /= largest;
    if (isinf(largest)) {
      *radius = DBL_MAX;
      return true;
    }
    const double share = 0x1p-24;
    for (int i = 0; i < n; i++)
      moved[i] = y[i] + share * v[1][i];
    goes_on = slope_beside(run, column, t, moved, next);
    for (int i = 0; i < n; i++) {
      next[i] = h * (next[i] - f[i]) / share;
      scales[i] = scales[i] > 0 || k >= ITERATIONS / 2 ? scales[i] : fabs(next[i]);
    }
  }
  double modulus, own = dominant(n, v, scales, &modulus);
  if (modulus / h > *radius)
    *radius = ls_lesser(modulus / h, DBL_MAX), *damping = ls_run_direction(run) * own;
  return goes_on;
}

ls_status ls_update_radius(ls_run *run) {
  ls_memory *memory = run->memory;
  if ((double)run->at.steps < memory->radius_due)
    return LS_OK;
  double radius = 0, damping = 0;
  for (int j = 0; j < run->state.cols; j++)
    if (!estimate_radius(run, &run->state, inside(run), j, &radius, &damping))
      return LS_INTERRUPTED;
  memory->radius = radius;
  memory->damping = damping;
  memory->radius_due = (double)run->at.steps + (run->at.steps == 0 ? 1 : STEPS_PER_RADIUS);
  return LS_OK;
}

ls_status ls_radius_after_trial(ls_run *run, double t, double *radius) {
  t -= 2 * ls_run_direction(run) * ls_time_rounding(t);
  *radius = run->memory->radius;
  for (int j = 0; j < run->state.cols; j++)
    if (!estimate_radius(run, &run->finer, t, j, radius, &(double){0}))
      return LS_INTERRUPTED;
  return LS_OK;
}

static double *finding(const ls_run *run, int which, int row, int column) {
  return run->findings + ((size_t)which * run->height + row) * run->state.cols + column;
}

static bool find_noise(ls_run *run, int column, double *noise) {
  ls_function *field = run->engine.field, *rounding = run->engine.rounding;
  memset(noise, 0, ((size_t)run->state.rows + 1) * sizeof(double));
  if (field->program) {
    ls_rounding_errors(field, -1 - (int)(run->at.steps % 1024), noise);
    run->evaluations += LS_ROUNDING_RUNS;
  } else if (rounding) {
    ls_choose_columns(rounding, column, 1);
    memcpy(rounding->registers, field->registers,
           (LS_INPUT_Y + (size_t)run->state.rows) * sizeof(double));
    rounding->registers[LS_INPUT_H] = -1;
    ls_status status = rounding->call(rounding);
    if (status == LS_OK)
      memcpy(noise, rounding->registers + rounding->outputs[0], run->state.rows * sizeof(double));
    return status != LS_INTERRUPTED;
  }
  return true;
}

/* All of it at one point inside the step, clear of any switch at its ends. */
/* An entry that is all rounding error hands that on, and those that get it may then be so too.
 * `noise` turns into the errors of such entries. */
static bool spread_noise(ls_run *run, int column, double t, double time, const double *y,
                         const double *f, double *noise) {
  enum { DEEPEST = 32 };
  double *moved = work(run, 4), *other = work(run, 5);
  bool has_grown = false;
  for (int i = 0; i < run->height; i++) {
    noise[i] = time * *finding(run, LS_NOISE, i, column);
    noise[i] = noise[i] > 0x1p-10 * fabs(y[i]) ? noise[i] : 0;
    has_grown |= noise[i] > 0;
  }
  for (int depth = 0; has_grown && depth < DEEPEST; depth++) {
    for (int i = 0; i < run->height; i++)
      moved[i] = y[i] + scatter(i + depth) * noise[i];
    if (!slope_beside(run, column, t, moved, other))
      return false;
    has_grown = false;
    for (int i = 0; i < run->height; i++) {
      double error = time * fabs(other[i] - f[i]);
      if (noise[i] == 0 && error > 0x1p-10 * fabs(y[i])) {
        noise[i] = error, has_grown = true;
        *finding(run, LS_FEED, i, column) += error;
      }
    }
  }
  return true;
}

static bool examine_column(ls_run *run, int column, ls_span span) {
  const double nudge = 0x1p-24, share = 0.6180339887498949;
  double *from = work(run, 0), *to = work(run, 1), *y = work(run, 2), *f = work(run, 3);
  double *moved = work(run, 4), *other = work(run, 5), *noise = work(run, 6),
         tol = run->schedule.tol;
  double t = span.from + share * (span.to - span.from);
  ls_read_column(run, &run->state, column, from);
  ls_read_column(run, &run->finer, column, to);
  for (int i = 0; i < run->height; i++) {
    y[i] = from[i] + share * (to[i] - from[i]);
    double way = run->engine.stretch * fabs(to[i] - from[i]) + 4 * DBL_EPSILON / tol * fabs(y[i]);
    moved[i] = y[i] + nudge * scatter(i + (int)(run->at.steps % 8)) * way;
  }
  if (!slope_beside(run, column, t, y, f) || !find_noise(run, column, noise) ||
      !slope_beside(run, column, t, moved, other))
    return false;
  double time = ls_lesser(ls_greater(run->engine.stretch, 4) * fabs(span.to - span.from),
                          1 / run->memory->radius);
  for (int i = 0; i < run->height; i++) {
    *finding(run, LS_FEED, i, column) = fabs(other[i] - f[i]);
    moved[i] = y[i] + time * (other[i] - f[i]);
  }
  if (!slope_beside(run, column, t, moved, other))
    return false;
  bool has_followers = false;
  for (int i = 0; i < run->height; i++) {
    /* What the step has made unstable feeds back on itself, and excuses nothing. */
    double feed = *finding(run, LS_FEED, i, column), echo = fabs(other[i] - f[i]);
    double trust = echo <= 16 * (feed + noise[i]) ? 1 : fmax(16 * (feed + noise[i]) / echo, 0);
    *finding(run, LS_NOISE, i, column) = trust * noise[i];
    *finding(run, LS_FEED, i, column) = fmax(trust * feed * time * tol / nudge, 0);
    size_t at = (size_t)i * run->state.cols + column;
    bool rises = ls_entry_array(run, LS_POWER)[at] >= 1.5;
    moved[i] = rises ? y[i] + nudge * y[i] : y[i];
    has_followers |= rises;
  }
  if (has_followers && !slope_beside(run, column, t, moved, other))
    return false;
  for (int i = 0; i < run->height; i++)
    *finding(run, LS_INHERITANCE, i, column) = has_followers ? (other[i] - f[i]) / nudge / f[i] : 0;
  return spread_noise(run, column, t, time, y, f, noise);
}

ls_status ls_examine_slopes(ls_run *run, ls_span span) {
  for (int j = 0; j < run->state.cols; j++)
    if (!examine_column(run, j, span))
      return LS_INTERRUPTED;
  return LS_OK;
}

bool ls_feeds_itself(ls_run *run, int row, int column, double t) {
  double *y = work(run, 0), *f = work(run, 1), *other = work(run, 2);
  ls_read_column(run, &run->finer, column, y);
  slope_beside(run, column, t, y, f);
  double size = y[row];
  y[row] += 0x1p-20 * size;
  slope_beside(run, column, t, y, other);
  return ls_run_direction(run) * f[row] * size > 0 && (other[row] - f[row]) / f[row] > 0x1p-21;
}

/* The last two Chebyshev coefficients of the field along the chord. Their nodes include both ends,
 * and a jump anywhere between gives them its own size. */
static bool add_jump_errors(ls_run *run, int column, ls_span span) {
  int degree = (run->engine.order < 10 ? run->engine.order : 10) + 4;
  double *from = work(run, 0), *to = work(run, 1), *y = work(run, 2), *f = work(run, 3);
  double *sums[] = {work(run, 4), work(run, 5)}, *first = work(run, 6);
  double length = span.to - span.from;
  double margin =
      ls_lesser(2 * ls_time_rounding(fabs(span.from) + fabs(length)) / fabs(length), 0.25);
  ls_read_column(run, &run->state, column, from);
  ls_read_column(run, &run->finer, column, to);
  for (int k = 0; k <= degree; k++) {
    double x = cos(M_PI * k / degree), share = 0.5 - (0.5 - margin) * x;
    double weight = (k % 2 ? -1 : 1) * (k % degree ? 1 : 0.5);
    for (int i = 0; i < run->height; i++)
      y[i] = from[i] + share * (to[i] - from[i]);
    if (!slope_beside(run, column, span.from + share * length, y, k ? f : first))
      return false;
    for (int i = 0; i < run->height; i++)
      for (int j = 0; j < 2; j++)
        sums[j][i] = k ? sums[j][i] + weight * (j ? x : 1) * (f[i] - first[i]) : 0;
  }
  /* What a stiff or fast problem is pushed by is not added up over the step. */
  double time = fabs(length) / (1 + fabs(length) * run->memory->radius);
  for (int i = 0; i < run->height; i++) {
    double *error = run->errors + (size_t)i * run->state.cols + column;
    *error = fmax(fabs(*error), time * (fabs(sums[0][i]) + fabs(sums[1][i])) / 4);
  }
  return true;
}

ls_status ls_add_jump_errors(ls_run *run, ls_span span) {
  for (int j = 0; j < run->state.cols; j++)
    if (!add_jump_errors(run, j, span))
      return LS_INTERRUPTED;
  return LS_OK;
}
