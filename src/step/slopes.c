#include "step/slopes.h"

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
    f[i] = status == LS_OK || field->program ? r[field->outputs[i]] : NAN;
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
  ls_isolates_calls = run->engine.has_state;
  ls_status status = ls_run_step_over(run, stepper, part, 1, &run->column);
  ls_isolates_calls = false;
  ls_read_column(run, &run->column, 0, point->y);
  if (status == LS_OK)
    status = ls_slope_at(run, course->column, point->t, point->y, point->f);
  for (int i = 0; status == LS_OK && i < run->height; i++)
    status = isfinite(point->f[i]) ? LS_OK : LS_NOT_FINITE;
  return status;
}

/* Numbers from -1.5 to 1.5 that are not small, and in no pattern. */
static double scatter(int i) {
  double share = fmod(0.7548776662466927 * (i + 1) * (i + 2), 1);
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
  bool has_rested = ls_entry_array(run, LS_PEAK)[at] == 0 && run->state.y[at] == 0;
  return age > 0 || has_rested ? ls_run_direction(run) * (age + since_step) * f / y : 0;
}

/* Each entry is moved by a share of its own size. That says nothing for one that is 0, or is still
 * rising like a power of t, which gets 0 here unless no entry has a size. */
static void choose_scales(const ls_run *run, int column, double t, const double *y, const double *f,
                          double *scales) {
  double h = fabs(run->at.h), least_power = INFINITY, spare = 0;
  int slowest = 0;
  for (int i = 0; i < run->state.rows; i++) {
    double size = y[i] != 0 ? fabs(y[i]) + ls_lesser(h * fabs(f[i]), 0x1p10 * fabs(y[i]))
                            : 0x1p-10 * h * fabs(f[i]);
    double power =
        power_of_rise(run, (size_t)i * run->state.cols + column, fabs(t - run->at.t), y[i], f[i]);
    scales[i] = power < 1.5 ? size : 0;
    if (size > 0 && power < least_power)
      least_power = power, spare = size, slowest = i;
  }
  scales[slowest] = spare;
}

/* An entry without a scale takes it from an early iterate that reaches it. Times are in units of the
 * step. */
static bool estimate_radius(ls_run *run, const ls_state *state, double t, int column, double *radius, double *damping) {
  enum { ITERATIONS = 6 };
  int n = run->state.rows;
  double *y = work(run, 0), *f = work(run, 1), *moved = work(run, 2), *scales = work(run, 3);
  double *v[] = {work(run, 4), work(run, 5), work(run, 6)}, h = fabs(run->at.h);
  ls_read_column(run, state, column, y);
  bool goes_on = slope_beside(run, column, t, y, f);
  choose_scales(run, column, t, y, f, scales);
  for (int i = 0; i < n; i++)
    v[2][i] = scatter(i) * scales[i];
  for (int k = 0; k < ITERATIONS && goes_on; k++) {
    double *next = v[0], largest = 0;
    v[0] = v[1], v[1] = v[2], v[2] = next;
    for (int i = 0; i < n; i++)
      largest = scales[i] > 0 ? ls_greater(largest, fabs(v[1][i]) / scales[i]) : largest;
    if (!(largest > 0 && largest < 1e150)) {
      *radius = largest > 0 ? fmax(*radius, 1e25 / h) : *radius;
      return true;
    }
    double share = 0x1p-24 / largest;
    for (int i = 0; i < n; i++)
      moved[i] = y[i] + share * v[1][i];
    goes_on = slope_beside(run, column, t, moved, next);
    for (int i = 0; i < n; i++) {
      next[i] = h * (next[i] - f[i]) / share;
      scales[i] = scales[i] > 0 || k >= ITERATIONS / 2 ? scales[i] : fabs(next[i]) / largest;
    }
  }
  double modulus, own = dominant(n, v, scales, &modulus);
  if (modulus / h > *radius && isfinite(modulus / h))
    *radius = modulus / h, *damping = own;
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

/* Second differences along a short line are rounding error alone. The third largest is taken, since
 * a jump on the line spoils two. */
static bool estimate_noise(ls_run *run, int column, double length) {
  enum { POINTS = 8 };
  double *y = work(run, 0), *way = work(run, 1), *moved = work(run, 2);
  double *f[] = {work(run, 3), work(run, 4), work(run, 5)}, *tops[] = {work(run, 6), work(run, 7)};
  double t = inside(run), pace = 0x1.9e3779b9p-29 * length;
  double *noise = run->noise + column;
  size_t cols = run->state.cols;
  ls_read_column(run, &run->state, column, y);
  bool goes_on = slope_beside(run, column, t, y, way);
  pace = ls_run_direction(run) * ls_greater(pace, 0.6 * ls_time_rounding(t));
  for (int i = 0; i < run->height; i++) {
    way[i] = pace * way[i] + 0x1.9e3779b9p-41 * scatter(i) * y[i];
    tops[0][i] = tops[1][i] = noise[i * cols] = 0;
  }
  for (int k = 1; k <= POINTS && goes_on; k++) {
    for (int i = 0; i < run->height; i++)
      moved[i] = y[i] + k * way[i];
    goes_on = slope_beside(run, column, t + k * pace, moved, f[k % 3]);
    for (int i = 0; k > 2 && i < run->height; i++) {
      double bend =
          fabs((f[k % 3][i] - f[(k - 1) % 3][i]) - (f[(k - 1) % 3][i] - f[(k - 2) % 3][i]));
      double *ranks[] = {tops[0] + i, tops[1] + i, noise + i * cols};
      for (int rank = 0; rank < 3 && isfinite(bend); rank++) {
        double lesser = ls_lesser(*ranks[rank], bend);
        *ranks[rank] = ls_greater(*ranks[rank], bend);
        bend = lesser;
      }
    }
  }
  return goes_on;
}

ls_status ls_estimate_noise(ls_run *run, double length) {
  for (int j = 0; j < run->state.cols; j++)
    if (!estimate_noise(run, j, length))
      return LS_INTERRUPTED;
  return LS_OK;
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
