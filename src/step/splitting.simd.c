/* A small system is a single chain of dependent operations, whose latency sets the speed, so its
 * state stays in the processor's registers. A large one is bound by memory. Each half of its state
 * stays where the function that reads it has its inputs, and flows in a row share one pass. */
#include "step/splitting.h"
#include "base/lane.h"

enum { MOST_UNROLLED = 3 };

typedef struct {
  ls_splitting *method;
  lane *y[2], *low[2]; /* q and p */
  lane *u, *u_low;
  const lane *rates; /* of one half, from the latest evaluation */
  lane *kept;        /* room for those, and then the rate of u */
} state;

UNROLLED void copy(size_t count, const lane *from, lane *to) {
#pragma GCC ivdep
  for (size_t i = 0; i < count; i++)
    to[i] = from[i];
}

UNROLLED ls_status evaluate(size_t half, state *s, bool kick, double t) {
  ls_field *field = &s->method->field;
  ls_function *function = field->functions[kick];
  lane *r = (lane *)function->registers;
  bool is_small = half <= MOST_UNROLLED;
  r[LS_INPUT_T] = lane_of(t);
  for (int k = 0; k < 2; k++)
    if (is_small || (k == kick && s->method->reads_all[kick]))
      copy(half, s->y[k], r + LS_INPUT_Y + k * half);
  field->base.evaluations += kick;
  ls_status status = function->call(function);
  bool is_packed = !is_small && function->program &&
                   (size_t)function->program->packed_outputs >= half &&
                   function->outputs[0] >= function->program->input_count;
  for (size_t i = 0; !is_packed && i < half; i++)
    s->kept[i] = r[function->outputs[i]];
  s->rates = is_packed ? r + function->outputs[0] : s->kept;
  if (field->base.extended)
    s->kept[half] = r[function->outputs[half]];
  return status;
}

/* A kick straight after another need not wait for that one's rounding error; the next takes both.
 */
UNROLLED void add_again(lane *y, lane *low, lane addend) {
  lane next = *y + addend;
  *low += addend - (next - *y);
  *y = next;
}

UNROLLED void drift(size_t half, const state *s, const lane *rates, double length) {
#pragma GCC ivdep
  for (size_t i = 0; i < half; i++)
    lane_add_product(s->y[0] + i, s->low[0] + i, lane_of(length), rates[i]);
}

/* Up to three flows: a kick, the one that begins the next step, and a drift of unit masses. */
UNROLLED void kick(size_t half, const state *s, bool kicks, bool kicks_again, bool drifts,
                   const double *lengths) {
  double first = -lengths[0], second = -lengths[1], third = lengths[2];
#pragma GCC ivdep
  for (size_t i = 0; i < half; i++) {
    lane p = s->y[1][i], low = s->low[1][i];
    if (kicks)
      lane_add_product(&p, &low, lane_of(first), s->rates[i]);
    if (kicks_again)
      add_again(&p, &low, second * s->rates[i]);
    s->y[1][i] = p, s->low[1][i] = low;
    if (drifts)
      lane_add_product(s->y[0] + i, s->low[0] + i, lane_of(third), p);
  }
  if (kicks && s->method->field.base.extended)
    lane_add_product(s->u, s->u_low, lane_of(first), s->kept[half]);
  if (kicks_again && s->method->field.base.extended)
    add_again(s->u, s->u_low, second * s->kept[half]);
}

/* Takes a kick, and as many flows after it as can go with it. Gives the count of those. */
UNROLLED int kick_on(size_t half, const state *s, const ls_flow *flow, bool is_last_step,
                     double h) {
  const ls_splitting *self = s->method;
  const ls_flow *last = self->flows + self->flow_count - 1;
  bool again = flow == last && self->hands_on && !is_last_step;
  const ls_flow *next = again ? self->flows + 1 : flow + 1;
  bool drifts = self->has_unit_mass && next <= last && !next->kick;
  double lengths[] = {flow->weight * h, self->flows->weight * h, drifts ? next->weight * h : 0};
  if (again && drifts)
    kick(half, s, true, true, true, lengths);
  else if (again)
    kick(half, s, true, true, false, lengths);
  else if (drifts)
    kick(half, s, true, false, true, lengths);
  else
    kick(half, s, true, false, false, lengths);
  return again + drifts;
}

UNROLLED ls_status take_steps(size_t half, state *s, ls_grid grid, int64_t k, int64_t count) {
  ls_splitting *self = s->method;
  ls_stepper *base = &self->field.base;
  ls_status status = LS_OK;
  if (self->hands_on && !base->remembers)
    status = evaluate(half, s, self->flows->kick, ls_grid_time(grid, k));
  base->remembers = false;
  for (int64_t end = k + count, i = 0; k < end && status == LS_OK; k++, i -= self->flow_count)
    for (; i < self->flow_count && status == LS_OK; i++) {
      const ls_flow *flow = self->flows + i;
      double length = flow->weight * grid.h;
      bool is_known = self->hands_on && i == 0, is_free = self->has_unit_mass && !flow->kick;
      if (!is_known && !is_free)
        status = evaluate(half, s, flow->kick,
                          flow->time == 1 ? ls_grid_time(grid, k + 1)
                                          : ls_grid_time(grid, k) + flow->time * grid.h);
      if (flow->kick && is_known)
        kick(half, s, false, true, false, (double[]){0, length, 0});
      else if (flow->kick)
        i += kick_on(half, s, flow, k + 1 == end, grid.h);
      else if (is_free)
        drift(half, s, s->y[1], length);
      else
        drift(half, s, s->rates, length);
      if (!flow->kick && !is_free && base->extended)
        lane_add_product(s->u, s->u_low, lane_of(-length), s->kept[half]);
    }
  base->remembers = status == LS_OK;
  return status;
}

UNROLLED ls_status take_small_steps(size_t half, ls_splitting *self, ls_grid grid, int64_t k,
                                    int64_t count) {
  lane y[2 * MOST_UNROLLED + 1], low[2 * MOST_UNROLLED + 1], kept[MOST_UNROLLED + 1];
  copy(2 * half + 1, (lane *)self->field.y, y);
  copy(2 * half + 1, (lane *)self->field.low, low);
  copy(half + 1, (lane *)self->field.kept, kept);
  state s = {self, {y, y + half}, {low, low + half}, y + 2 * half, low + 2 * half, kept, kept};
  ls_status status = take_steps(half, &s, grid, k, count);
  copy(2 * half + 1, y, (lane *)self->field.y);
  copy(2 * half + 1, low, (lane *)self->field.low);
  copy(half + 1, kept, (lane *)self->field.kept);
  return status;
}

static ls_status take_large_steps(size_t half, ls_splitting *self, ls_grid grid, int64_t k,
                                  int64_t count) {
  lane *y = (lane *)self->field.y, *low = (lane *)self->field.low, *kept = (lane *)self->field.kept;
  lane *q = (lane *)self->field.functions[LS_KICK]->registers + LS_INPUT_Y;
  lane *p = (lane *)self->field.functions[LS_DRIFT]->registers + LS_INPUT_Y + half;
  state s = {self, {q, p}, {low, low + half}, y + 2 * half, low + 2 * half, kept, kept};
  if (half <= MOST_UNROLLED)
    __builtin_unreachable();
  copy(half, y, q);
  copy(half, y + half, p);
  ls_status status = take_steps(half, &s, grid, k, count);
  copy(half, q, y);
  copy(half, p, y + half);
  if (s.rates != kept)
    copy(half, s.rates, kept);
  return status;
}

ls_status OWN(ls_splitting_steps)(ls_field *field, ls_grid grid, int64_t k, int64_t count) {
  ls_splitting *self = (ls_splitting *)field;
  switch (field->n / 2) {
  case 1: return take_small_steps(1, self, grid, k, count);
  case 2: return take_small_steps(2, self, grid, k, count);
  case 3: return take_small_steps(3, self, grid, k, count);
  default: return take_large_steps(field->n / 2, self, grid, k, count);
  }
}
