#include "step/search.h"
#include <float.h>

/* Bounds are given up after so many splits without a change. A split of a solution takes a step. */
enum { FEW_SPLITS = 1 << 10, MANY_SPLITS = 1 << 14 };
enum { PROBES_PER_CALL = 1 << 16, MOST_ITERATIONS = 2400 };

/* Not the middle, where a periodic solution would repeat its ends. */
static const double split = 0.4721359549995794;

typedef enum { CLEAR, MONOTONE, UNKNOWN } verdict;

static void mark_reads(ls_search *self) {
  const ls_enclosure *enclosure = self->enclosure;
  memset(self->reads, !enclosure || enclosure->is_opaque, self->rows);
  for (int k = 0; enclosure && self->rows && k < enclosure->count; k++)
    if (enclosure->numbers[k].op == LS_INPUT && enclosure->numbers[k].detail >= LS_INPUT_Y)
      self->reads[enclosure->numbers[k].detail - LS_INPUT_Y] = true;
}

ls_search *ls_new_search(ls_function *function, const ls_enclosure *enclosure, int count, int rows,
                         int height, ls_arena *arena) {
  ls_search *self = ls_allocate(arena, 1, sizeof *self);
  count = enclosure ? enclosure->lists.switch_count : count;
  ls_switch *plain = enclosure ? NULL : ls_allocate(arena, count, sizeof *plain);
  for (int k = 0; plain && k < count; k++)
    plain[k] = (ls_switch){.argument = k, .active = LS_NONE};
  *self = (ls_search){function,
                      enclosure,
                      enclosure ? enclosure->lists.switches : plain,
                      count,
                      enclosure ? enclosure->count : count,
                      rows,
                      height,
                      .precision = 0x1p-26,
                      .bounding = enclosure ? LS_BY_ENCLOSURE : LS_BY_SAMPLES};
  ls_point *points[] = {&self->left,   &self->right,  &self->end,
                        &self->middle, &self->before, &self->after};
  size_t size = 2 * (size_t)height + self->width;
  double *y = ls_allocate(arena, 6 * size, sizeof(double));
  for (int k = 0; k < 6; k++, y += size)
    *points[k] = (ls_point){0, y, y + height, y + 2 * (size_t)height};
  self->bounds = ls_allocate(arena, self->width, sizeof(ls_bound));
  self->is_changing = ls_allocate(arena, (size_t)count + rows, sizeof(bool));
  self->reads = self->is_changing + count;
  mark_reads(self);
  return self;
}

void ls_copy_point(const ls_search *self, ls_point *to, const ls_point *from) {
  to->t = from->t;
  memcpy(to->y, from->y, (2 * (size_t)self->height + self->width) * sizeof(double));
}

static void exchange(ls_point *a, ls_point *b) {
  ls_point first = *a;
  *a = *b;
  *b = first;
}

ls_status ls_evaluate_point(const ls_search *self, ls_point *point) {
  ls_function *function = self->function;
  double *r = function->registers;
  r[LS_INPUT_T] = point->t;
  for (int i = 0; i < self->rows; i++)
    r[LS_INPUT_Y + i] = point->y[i];
  bool isolates = ls_isolates_calls;
  ls_isolates_calls = true;
  ls_status status = function->call(function);
  ls_isolates_calls = isolates;
  for (int k = 0; k < self->width; k++)
    point->values[k] = status == LS_OK ? r[function->outputs[k]] : NAN;
  return status == LS_CALLBACK_REFUSED ? LS_OK : status;
}

/* Hermite's cubic, from the nearer end so that it is exact there. */
static void interpolate(const ls_search *self, const ls_point *a, const ls_point *b, double t,
                        ls_point *point) {
  if (fabs(t - a->t) > fabs(t - b->t)) {
    const ls_point *nearer = b;
    b = a;
    a = nearer;
  }
  double length = b->t - a->t, way = t - a->t, s = way / length;
  point->t = t;
  for (int i = 0; i < self->height; i++) {
    double chord = (b->y[i] - a->y[i]) / length, from = a->f[i] - chord, to = b->f[i] - chord;
    point->y[i] = a->y[i] + way * (a->f[i] + s * (s * (from + to) - (2 * from + to)));
    point->f[i] = a->f[i] + s * (3 * s * (from + to) - 2 * (2 * from + to));
  }
}

/* Where a partial step fails, the cubic has to do. */
static ls_status probe(ls_search *self, const ls_point *far, double t, ls_point *point) {
  point->t = t;
  ls_status status = self->rows ? self->probe(self->context, point) : LS_OK;
  if (status >= LS_CALLBACK_FAILED)
    return status;
  if (status != LS_OK)
    interpolate(self, &self->left, far, t, point);
  return ls_evaluate_point(self, point);
}

static double piece_of(const ls_switch *which, double argument) {
  if (which->kind == LS_AT_ZERO)
    return isnan(argument) ? argument : (argument > 0) - (argument < 0);
  return which->kind == LS_AT_KNOTS ? which->curve->piece(which->curve, argument) : floor(argument);
}

double ls_piece_at(const ls_switch *which, const double *values) {
  return which->kind == LS_AT_INTEGERS ? values[which->piece]
                                       : piece_of(which, values[which->argument]);
}

static bool differ(double a, double b) { return a != b && !(isnan(a) && isnan(b)); }

static bool has_changed(const ls_search *self, int k, const ls_point *point) {
  return differ(ls_piece_at(self->switches + k, self->left.values),
                ls_piece_at(self->switches + k, point->values));
}

static bool is_past_change(const ls_search *self, const ls_point *point) {
  for (int k = 0; k < self->count; k++)
    if (self->is_changing[k] && has_changed(self, k, point))
      return true;
  return false;
}

static ls_status bound_by_samples(ls_search *self) {
  static const double places[] = {0, 0.2113248654051871, split, 0.7886751345948129, 1};
  const ls_point *left = &self->left, *right = &self->right;
  ls_point *inner[] = {&self->before, &self->middle, &self->after};
  for (int j = 0; j < 3; j++) {
    interpolate(self, left, right, left->t + places[j + 1] * (right->t - left->t), inner[j]);
    ls_status status = ls_evaluate_point(self, inner[j]);
    if (status != LS_OK)
      return status;
  }
  const ls_point *points[] = {left, inner[0], inner[1], inner[2], right};
  for (int k = 0; k < self->count; k++) {
    int at = self->switches[k].argument;
    ls_interval slope = {INFINITY, -INFINITY};
    for (int j = 0; j < 4; j++)
      slope = ls_hull(slope, ls_only((points[j + 1]->values[at] - points[j]->values[at]) /
                                     (places[j + 1] - places[j])));
    slope = ls_widened(slope, slope.hi - slope.lo);
    self->bounds[at] =
        (ls_bound){ls_reachable(left->values[at], right->values[at], slope), .slope = slope};
  }
  return LS_OK;
}

/* A g that is 0 only because y stands still, or by rounding, is not at rest. */
static bool is_at_rest(const ls_search *self, ls_bound bound) {
  bool moves = false, reads = false;
  for (int i = 0; i < self->rows; i++) {
    reads |= self->reads[i];
    moves |= self->reads[i] && self->left.y[i] != self->right.y[i];
  }
  return ls_magnitude(bound.slope) == 0 && (moves || !reads) &&
         (self->bounding == LS_BY_ENCLOSURE ||
          fabs(self->right.t - self->left.t) >= 0x1p-12 * fabs(self->length));
}

static verdict judge_switch(const ls_search *self, int k) {
  const ls_switch *which = self->switches + k;
  const double *from = self->left.values;
  if (which->active != LS_NONE && !(from[which->active] > 0))
    return CLEAR;
  ls_bound bound = self->bounds[which->argument];
  double first = ls_piece_at(which, from), last = ls_piece_at(which, self->right.values);
  bool is_monotone = !ls_has_zero(bound.slope) || self->bounding == LS_BY_ENDS;
  if (!differ(first, last)) {
    if (self->rests && first == 0 && is_at_rest(self, bound))
      self->rests[k] = true;
    return is_monotone || isnan(first) ||
                   piece_of(which, bound.value.lo) == piece_of(which, bound.value.hi)
               ? CLEAR
               : UNKNOWN;
  }
  if (!is_monotone)
    return UNKNOWN;
  /* A solution that starts on a switch does not cross it by leaving. */
  bool leaves = self->rows && which->kind == LS_AT_ZERO && first == 0;
  bool is_unwanted = self->directions && self->directions[k] * (last - first) < 0;
  return leaves && self->rests && self->rests[k]   ? MONOTONE
         : (leaves || is_unwanted) && !isnan(last) ? CLEAR
                                                   : MONOTONE;
}

/* Over more than a radian, the ends may agree with a cubic by chance. */
static ls_status check_cubic(ls_search *self, verdict *found) {
  double length = self->right.t - self->left.t, t = self->left.t + split * length;
  ls_status status = probe(self, &self->right, t, &self->middle);
  interpolate(self, &self->left, &self->right, t, &self->before);
  for (int i = 0; i < self->rows; i++) {
    double moves = fabs(self->right.y[i] - self->left.y[i]) +
                   fabs(length) * (fabs(self->left.f[i]) + fabs(self->right.f[i]));
    if (self->reads[i] &&
        fabs(self->middle.y[i] - self->before.y[i]) > moves / 32 + 0x1p-30 * fabs(self->left.y[i]))
      *found = UNKNOWN;
  }
  return status;
}

static bool is_long(const ls_search *self) {
  return fabs(self->right.t - self->left.t) * self->radius > 1;
}

/* Of the stretch from `left` to `right`. */
static ls_status judge(ls_search *self, verdict *found) {
  ls_status status = self->bounding == LS_BY_SAMPLES ? bound_by_samples(self) : LS_OK;
  *found = CLEAR;
  if (self->bounding == LS_BY_ENCLOSURE) {
    ls_enclose(self->enclosure, &self->left, &self->right, self->bounds);
    /* A branch that has not been recorded may lie between. */
    if (self->enclosure->domain != LS_NONE && !(self->bounds[self->enclosure->domain].value.lo > 0))
      *found = UNKNOWN;
  }
  for (int k = 0; k < self->count; k++) {
    verdict own = judge_switch(self, k);
    self->is_changing[k] = own != CLEAR && has_changed(self, k, &self->right);
    *found = own > *found ? own : *found;
  }
  return status == LS_OK && *found != UNKNOWN && is_long(self) ? check_cubic(self, found) : status;
}

/* The threshold that the argument meets first on its way from `left`. */
static double threshold(const ls_search *self, const ls_switch *which) {
  double from = self->left.values[which->argument];
  bool rises = self->right.values[which->argument] > from;
  if (which->kind == LS_AT_KNOTS)
    return which->curve->knot(which->curve, which->curve->piece(which->curve, from) + rises);
  return which->kind == LS_AT_ZERO ? 0 : floor(from) + rises;
}

/* The share of the way from `before` to `after` at which the secant has its first change. */
static double secant(const ls_search *self, const double *weights) {
  double share = 1;
  for (int k = 0; k < self->count; k++)
    if (self->is_changing[k] && has_changed(self, k, &self->after)) {
      const ls_switch *which = self->switches + k;
      double level = threshold(self, which);
      double from = weights[0] * (self->before.values[which->argument] - level);
      double own = from / (from - weights[1] * (self->after.values[which->argument] - level));
      share = ls_lesser(share, own >= 0 && own <= 1 ? own : 0.5);
    }
  return share;
}

/* Brackets the change on the cubic by `before` and `after`, by the Illinois method. */
static ls_status close_in(ls_search *self, double tolerance) {
  ls_copy_point(self, &self->before, &self->left);
  ls_copy_point(self, &self->after, &self->right);
  double weights[] = {1, 1};
  for (int k = 0, latest = -1; k < MOST_ITERATIONS; k++) {
    double from = self->before.t, to = self->after.t, middle = from + (to - from) / 2;
    if (middle == from || middle == to || fabs(to - from) <= tolerance)
      break;
    double least = ls_lesser(0.5, ls_greater(tolerance / 2, 0.51 * DBL_EPSILON * fabs(middle)) /
                                      fabs(to - from));
    double share = k > 10 && k % 2 ? 0.5 : secant(self, weights);
    double t = from + ls_greater(least, ls_lesser(share, 1 - least)) * (to - from);
    interpolate(self, &self->left, &self->right, t == from || t == to ? middle : t, &self->middle);
    ls_status status = ls_evaluate_point(self, &self->middle);
    if (status != LS_OK)
      return status;
    int side = is_past_change(self, &self->middle);
    exchange(side ? &self->after : &self->before, &self->middle);
    weights[side] = 1;
    weights[!side] /= side == latest ? 2 : 1;
    latest = side;
  }
  return LS_OK;
}

/* An ulp of t may be many of y. The state is moved back to just past the change, so that a run
 * which goes on from it is not on the far side for long. */
static ls_status polish(ls_search *self) {
  double share = ls_lesser(1, secant(self, (double[]){1, 1}) + 0x1p-10);
  ls_copy_point(self, &self->middle, &self->after);
  for (int i = 0; i < self->height; i++)
    self->middle.y[i] = self->before.y[i] + share * (self->after.y[i] - self->before.y[i]);
  ls_status status = ls_evaluate_point(self, &self->middle);
  bool is_past = status == LS_OK;
  for (int k = 0; k < self->count; k++)
    is_past &= !has_changed(self, k, &self->after) || has_changed(self, k, &self->middle);
  if (is_past)
    exchange(&self->after, &self->middle);
  return status;
}

static ls_status locate(ls_search *self) {
  self->bracket = fabs(self->right.t - self->left.t);
  double near = self->precision * self->bracket, exact = self->rows ? 0x1p-60 * self->bracket : 0;
  for (int round = 0;; round++) {
    bool is_rough = self->rows && round == 0;
    ls_status status = close_in(self, is_rough ? 0x1p-20 * self->bracket : exact);
    double from = self->left.t, to = self->right.t, t = self->after.t;
    bool is_near = !self->rows || ls_lesser(fabs(t - from), fabs(t - to)) <= near;
    if (status != LS_OK || (is_near && !is_rough)) {
      if (status == LS_OK && self->rests)
        status = polish(self);
      if (status == LS_OK) {
        exchange(&self->left, &self->before);
        exchange(&self->right, &self->after);
      }
      return status;
    }
    if (is_near)
      continue;
    status = probe(self, &self->right, round > 5 && round % 2 ? from + (to - from) / 2 : t,
                   &self->middle);
    if (status != LS_OK)
      return status;
    exchange(is_past_change(self, &self->middle) ? &self->right : &self->left, &self->middle);
  }
}

static bool is_narrow(const ls_search *self) {
  double from = self->left.t, to = self->right.t, inner = from + split * (to - from);
  return inner == from || inner == to || fabs(to - from) <= 0x1p-60 * fabs(self->length);
}

static ls_status reach_out(ls_search *self, double limit) {
  if (fabs(self->stride) < fabs(limit - self->left.t))
    return probe(self, &self->end, self->left.t + self->stride, &self->right);
  if (limit != self->end.t)
    return probe(self, &self->end, limit, &self->right);
  ls_copy_point(self, &self->right, &self->end);
  return LS_OK;
}

ls_status ls_next_change(ls_search *self) {
  /* No stretch needs to reach past a point that is known to follow a change. */
  double limit = self->end.t;
  ls_status status = self->left.t == limit ? LS_OK : reach_out(self, limit);
  for (int probes = 0, fruitless = 0; status == LS_OK && self->left.t != self->end.t; probes++) {
    verdict found;
    if ((status = judge(self, &found)) != LS_OK)
      break;
    double width = self->right.t - self->left.t;
    bool changes = found != CLEAR && is_past_change(self, &self->right);
    if (found == UNKNOWN && !is_narrow(self)) {
      limit = changes ? self->right.t : limit;
      int patience = self->rows && self->bounding == LS_BY_ENCLOSURE ? FEW_SPLITS : MANY_SPLITS;
      if (!is_long(self) && ++fruitless > patience && self->bounding < LS_BY_ENDS)
        self->bounding++, fruitless = 0;
      status = probe(self, &self->right, self->left.t + split * width, &self->middle);
      exchange(&self->right, &self->middle);
      continue;
    }
    if (changes) {
      self->stride = found == UNKNOWN ? self->length : 2 * width;
      status = locate(self);
      return status == LS_OK ? LS_CROSSED : status;
    }
    exchange(&self->left, &self->right);
    self->stride = (limit == self->end.t ? 2 : 4) * width;
    limit = self->left.t == limit ? self->end.t : limit;
    if (probes >= PROBES_PER_CALL)
      return LS_UNFINISHED;
    status = self->left.t == self->end.t ? LS_OK : reach_out(self, limit);
  }
  return status;
}
