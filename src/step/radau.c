/* The increments Z of the stages solve Z = h A f(y + Z). In the eigenvectors of A, Newton's system
 * falls into a real one and a complex one of the size of y. */
#include "step/radau.h"
#include "base/extremes.h"
#include "linalg/dense.h"
#include <complex.h>
#include <float.h>
#include <math.h>

enum { STAGES = 3, MOST_ITERATIONS = 12 };

/* The history has the last step's increments, and then these. The anchor is the t, h and y that the
 * factors are for. They serve while h stays near and the iteration is fast; an h of 0 asks for new
 * ones. Since the anchor is part of the state, a resumed run has the same factors. */
enum { LAST_LENGTH, ANCHOR_T, ANCHOR_H, ANCHOR_Y };

/* Fewer unknowns are factored in less time than another iteration takes. */
enum { LEAST_KEPT = 6, FAST_ITERATIONS = 3 };

/* I - h mu J, factored. A complex one is held as a real matrix of twice the size. */
typedef struct {
  double complex mu, right[STAGES], left[STAGES];
  int size;
  double *matrix, *pivots, *row_scales, *vector;
} shifted_system;

typedef struct {
  ls_field field;
  double a[STAGES][STAGES], c[STAGES], estimate[STAGES], tol;
  shifted_system systems[2];
  double *increments, *slopes; /* stage by stage */
  double *first_slope, *sizes, *changes, *moves, *remainders, *errors;
  double *factored; /* the anchor of the factors in `systems` */
  int cols;
} radau;

static void cross(const double complex *a, const double complex *b, double complex *product) {
  for (int i = 0; i < STAGES; i++)
    product[i] = a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3];
}

static shifted_system new_system(const radau *self, double complex mu, int size, ls_arena *arena) {
  shifted_system system = {mu, .size = size};
  double complex rows[2][STAGES], columns[2][STAGES], overlap = 0;
  for (int i = 0; i < 2; i++)
    for (int j = 0; j < STAGES; j++) {
      rows[i][j] = self->a[i][j] - (i == j ? mu : 0);
      columns[i][j] = self->a[j][i] - (i == j ? mu : 0);
    }
  cross(rows[0], rows[1], system.right);
  cross(columns[0], columns[1], system.left);
  for (int i = 0; i < STAGES; i++)
    overlap += system.left[i] * system.right[i];
  for (int i = 0; i < STAGES; i++)
    system.left[i] /= overlap;
  system.matrix = arena->reserve(arena, ((size_t)size + 3) * size * sizeof(double));
  system.pivots = system.matrix + (size_t)size * size;
  system.row_scales = system.pivots + size;
  system.vector = system.row_scales + size;
  return system;
}

static void set_coefficients(radau *self, int n, ls_arena *arena) {
  double r = sqrt(6), root = cbrt(3);
  const double a[STAGES][STAGES] = {
      {(88 - 7 * r) / 360, (296 - 169 * r) / 1800, (3 * r - 2) / 225},
      {(296 + 169 * r) / 1800, (88 + 7 * r) / 360, (-2 - 3 * r) / 225},
      {(16 - r) / 36, (16 + r) / 36, 1.0 / 9}};
  memcpy(self->a, a, sizeof a);
  memcpy(self->c, (double[]){(4 - r) / 10, (4 + r) / 10, 1}, sizeof self->c);
  memcpy(self->estimate, (double[]){(-13 - 7 * r) / 3, (7 * r - 13) / 3, -1.0 / 3},
         sizeof self->estimate);
  double gap = root * root - root, imaginary = sqrt(3) * (root + root * root) / 2;
  self->systems[0] = new_system(self, 1 / (3 + gap), n, arena);
  self->systems[1] = new_system(self, 1 / (3 - gap / 2 + imaginary * I), 2 * n, arena);
}

/* Each row is divided by the size of its terms, so pivots are chosen alike in all units. */
static void factor(shifted_system *system, size_t n, const double *jacobian, const double *sizes,
                   double h) {
  size_t size = system->size;
  double re = h * creal(system->mu), im = h * cimag(system->mu);
  for (size_t i = 0; i < n; i++) {
    double terms = 0, *row = system->matrix + i * size;
    for (size_t j = 0; j < n; j++)
      terms += fabs(jacobian[i * n + j]) * sizes[j];
    double scale = 1 / (sizes[i] + fabs(re) * terms);
    system->row_scales[i] = scale;
    for (size_t j = 0; j < n; j++)
      row[j] = scale * ((i == j) - re * jacobian[i * n + j]);
    for (size_t j = 0; size > n && j < n; j++) {
      row[n * size + n + j] = row[j];
      row[n + j] = scale * im * jacobian[i * n + j];
      row[n * size + j] = -row[n + j];
    }
  }
  ls_factor(false)(system->size, system->matrix, system->pivots);
}

static void solve(const shifted_system *system, int n) {
  for (int i = 0; i < system->size; i++)
    system->vector[i] *= system->row_scales[i < n ? i : i - n];
  ls_substitute(false)(system->size, 1, system->matrix, system->pivots, system->vector);
}

static ls_status call(radau *self, int which, double t, double h, const double *y,
                      const double *increments) {
  ls_function *function = self->field.functions[which];
  double *r = function->registers;
  r[LS_INPUT_T] = t;
  r[LS_INPUT_H] = h;
  for (int i = 0; i < self->field.n; i++)
    r[LS_INPUT_Y + i] = y[i] + (increments ? increments[i] : 0);
  self->field.base.evaluations += which ? self->field.n : 1;
  return function->call(function);
}

static ls_status find_slope(radau *self, double t, const double *increments, double *slope) {
  const ls_function *field = self->field.functions[0];
  ls_status status = call(self, 0, t, 0, self->field.y, increments);
  for (int i = 0; status == LS_OK && i < self->field.n; i++)
    slope[i] = field->registers[field->outputs[i]];
  return status == LS_OK && !ls_all_finite(false)(self->field.n, slope) ? LS_NOT_FINITE : status;
}

static ls_status factor_at(radau *self, const double *anchor) {
  size_t n = self->field.n, bytes = (ANCHOR_Y - ANCHOR_T + n) * sizeof(double);
  if (self->field.base.remembers && memcmp(self->factored, anchor + ANCHOR_T, bytes) == 0)
    return LS_OK;
  ls_status status = call(self, 1, anchor[ANCHOR_T], anchor[ANCHOR_H], anchor + ANCHOR_Y, NULL);
  self->field.base.remembers = status == LS_OK;
  if (status != LS_OK)
    return status;
  const ls_function *function = self->field.functions[1];
  for (size_t i = 0; i < n; i++)
    self->sizes[i] = fabs(anchor[ANCHOR_Y + i]) + 1e-150;
  for (int k = 0; k < 2; k++)
    factor(self->systems + k, n, function->registers + function->outputs[0], self->sizes,
           anchor[ANCHOR_H]);
  memcpy(self->factored, anchor + ANCHOR_T, bytes);
  return LS_OK;
}

static ls_status prepare(radau *self, double t, double h, double *anchor) {
  ls_status status = find_slope(self, t, NULL, self->first_slope);
  /* The method itself never evaluates at the start, where a problem may be singular. */
  if (status != LS_OK && status < LS_CALLBACK_FAILED) {
    t += self->c[0] * h / 16;
    status = find_slope(self, t, NULL, self->first_slope);
  }
  double ratio = anchor[ANCHOR_H] / h;
  if (self->field.n < LEAST_KEPT || !(ratio > 0.9 && ratio < 1.1)) {
    anchor[ANCHOR_T] = t;
    anchor[ANCHOR_H] = h;
    memcpy(anchor + ANCHOR_Y, self->field.y, self->field.n * sizeof(double));
  }
  return status == LS_OK ? factor_at(self, anchor) : status;
}

/* The cubic of the last step is continued. */
static void guess(radau *self, double h) {
  size_t n = self->field.n;
  const double *last = self->field.history;
  double ratio = last[STAGES * n + LAST_LENGTH] != 0 ? h / last[STAGES * n + LAST_LENGTH] : 0;
  memset(self->increments, 0, STAGES * n * sizeof(double));
  for (int stage = 0; ratio > 0 && ratio <= 8 && stage < STAGES; stage++)
    for (int j = 0; j < STAGES; j++) {
      double x = 1 + ratio * self->c[stage], weight = x / self->c[j];
      for (int k = 0; k < STAGES; k++)
        weight *= k == j ? 1 : (x - self->c[k]) / (self->c[j] - self->c[k]);
      for (size_t i = 0; i < n; i++)
        self->increments[stage * n + i] += (weight - (j == STAGES - 1)) * last[j * n + i];
    }
}

/* One Newton step. Leaves in `changes` what each entry has moved by, and gives whether one that is
 * not yet accurate still converges. */
static bool correct(radau *self, double h, int iteration) {
  size_t n = self->field.n;
  const shifted_system *real = self->systems, *pair = self->systems + 1;
  for (size_t i = 0; i < n; i++) {
    real->vector[i] = pair->vector[i] = pair->vector[n + i] = 0;
    for (size_t stage = 0; stage < STAGES; stage++) {
      const double *a = self->a[stage], *f = self->slopes + i;
      double residual =
          h * (a[0] * f[0] + a[1] * f[n] + a[2] * f[2 * n]) - self->increments[stage * n + i];
      real->vector[i] += creal(real->left[stage]) * residual;
      pair->vector[i] += creal(pair->left[stage]) * residual;
      pair->vector[n + i] += cimag(pair->left[stage]) * residual;
    }
  }
  solve(real, (int)n);
  solve(pair, (int)n);
  bool goes_on = false;
  for (size_t i = 0; i < n; i++) {
    double change = 0, move = 0, size = fabs(self->field.y[i]);
    for (size_t stage = 0; stage < STAGES; stage++) {
      move = creal(real->right[stage]) * real->vector[i] +
             2 * (creal(pair->right[stage]) * pair->vector[i] -
                  cimag(pair->right[stage]) * pair->vector[n + i]);
      self->increments[stage * n + i] += move;
      change = ls_greater(change, fabs(move));
      size = ls_greater(size, fabs(self->increments[stage * n + i]));
    }
    /* A Jacobian that is far too large makes small moves, which repeat. Their sum counts. */
    double repeats = iteration > 0 && fabs(move) > 8 * DBL_EPSILON * size
                         ? ls_lesser(fabs(move / (move - self->moves[i])), 1 / DBL_EPSILON)
                         : 0;
    self->remainders[i] = change * ls_greater(4, repeats);
    goes_on |= iteration == 0 ? change > 8 * DBL_EPSILON * size
                              : change > self->tol * size &&
                                    (iteration == 1 || change < 0.8 * self->changes[i]);
    self->moves[i] = move;
    self->changes[i] = change;
  }
  return goes_on;
}

/* What the iteration has left counts as error, so that error control alone judges the step. */
static void estimate_errors(radau *self, double h) {
  size_t n = self->field.n;
  const shifted_system *real = self->systems;
  for (size_t i = 0; i < n; i++) {
    double sum = h * self->first_slope[i];
    for (size_t stage = 0; stage < STAGES; stage++)
      sum += self->estimate[stage] * self->increments[stage * n + i];
    real->vector[i] = creal(real->mu) * sum;
  }
  solve(real, (int)n);
  for (size_t i = 0; i < n; i++)
    self->errors[i * self->cols + self->field.column] = fabs(real->vector[i]) + self->remainders[i];
}

static ls_status take_step(radau *self, double t, double h) {
  size_t n = self->field.n;
  double *anchor = self->field.history + STAGES * n;
  ls_status status = prepare(self, t, h, anchor);
  guess(self, h);
  int k = 0;
  for (; status == LS_OK && k < MOST_ITERATIONS; k++) {
    for (size_t stage = 0; stage < STAGES && status == LS_OK; stage++)
      status = find_slope(self, t + self->c[stage] * h, self->increments + stage * n,
                          self->slopes + stage * n);
    if (status == LS_OK && !correct(self, h, k))
      break;
  }
  if (status != LS_OK)
    return status;
  estimate_errors(self, h);
  for (size_t i = 0; i < n; i++) {
    double addend = self->increments[(STAGES - 1) * n + i] + self->field.low[i];
    double next = self->field.y[i] + addend;
    self->field.low[i] = addend - (next - self->field.y[i]);
    self->field.y[i] = next;
  }
  memcpy(self->field.history, self->increments, STAGES * n * sizeof(double));
  anchor[LAST_LENGTH] = h;
  anchor[ANCHOR_H] = k > FAST_ITERATIONS ? 0 : anchor[ANCHOR_H];
  return LS_OK;
}

static ls_status take_steps(ls_field *field, ls_grid grid, int64_t k, int64_t count) {
  ls_status status = LS_OK;
  /* Too many columns have no history. */
  if (field->depth == 0)
    memset(field->history, 0, field->base.guesses * sizeof(double));
  for (int64_t end = k + count; k < end && status == LS_OK; k++)
    status = take_step((radau *)field, ls_grid_time(grid, k), grid.h);
  return status;
}

ls_stepper *ls_radau_stepper(ls_function *field, ls_function *jacobian, double tol, int rows,
                             int cols, ls_arena *arena) {
  radau *self = ls_allocate(arena, 1, sizeof *self);
  size_t n = rows;
  ls_field_init(&self->field, take_steps, field, false, rows, cols, arena);
  ls_field_keep_history(&self->field, (STAGES + 1) * n + ANCHOR_Y, cols, arena);
  if (ls_history_depth(self->field.base.guesses, cols) == 0)
    self->field.history = ls_allocate(arena, self->field.base.guesses, sizeof(double));
  self->factored = ls_allocate(arena, ANCHOR_Y + n, sizeof(double));
  self->field.functions[1] = jacobian;
  self->tol = ls_greater(tol / 64, 2 * DBL_EPSILON);
  self->cols = cols;
  set_coefficients(self, rows, arena);
  self->increments = ls_allocate(arena, (2 * STAGES + 5 + (size_t)cols) * n, sizeof(double));
  self->slopes = self->increments + STAGES * n;
  self->first_slope = self->slopes + STAGES * n;
  self->sizes = self->first_slope + n;
  self->changes = self->sizes + n;
  self->moves = self->changes + n;
  self->remainders = self->moves + n;
  self->field.base.error = self->errors = self->remainders + n;
  self->field.base.error_order = 4;
  return &self->field.base;
}
