/* One trajectory is a single chain of dependent operations, so its speed is set by their latency.
 * With few degrees of freedom the state therefore stays in the processor's registers. */
#include "step/splitting.h"
#include "base/lane.h"

enum { MOST_UNROLLED = 3 };

/* The rates of one half of y, and that of u. */
typedef struct {
  const lane *of_y;
  lane of_u;
} rates;

UNROLLED ls_status evaluate(size_t half, ls_splitting *self, bool kick, double t, const lane *y,
                            lane *room, rates *found) {
  ls_function *function = self->field.functions[kick];
  lane *restrict r = (lane *)function->registers;
  bool is_whole = half <= MOST_UNROLLED || self->reads_all[kick];
  r[LS_INPUT_T] = lane_of(t);
  size_t first = is_whole || kick ? 0 : half, end = is_whole || !kick ? 2 * half : half;
#pragma GCC ivdep
  for (size_t i = first; i < end; i++)
    r[LS_INPUT_Y + i] = y[i];
  self->field.base.evaluations += kick;
  ls_status status = function->call(function);
  bool is_packed = half > MOST_UNROLLED && function->program &&
                   (size_t)function->program->packed_outputs >= half;
  for (size_t i = 0; !is_packed && i < half; i++)
    room[i] = r[function->outputs[i]];
  found->of_y = is_packed ? r + function->outputs[0] : room;
  if (self->field.base.extended)
    found->of_u = r[function->outputs[half]];
  return status;
}

/* A kick straight after another need not wait for that one's rounding error; the next takes both.
 */
UNROLLED void add(bool is_again, lane *y, lane *low, double length, lane rate) {
  if (is_again) {
    lane addend = length * rate, next = *y + addend;
    *low += addend - (next - *y);
    *y = next;
  } else {
    lane_add_product(y, low, lane_of(length), rate);
  }
}

UNROLLED void move(size_t half, bool kick, bool is_again, bool extended, double length, rates by,
                   lane *y, lane *low) {
#pragma GCC ivdep
  for (size_t i = 0; i < half; i++)
    add(is_again, y + kick * half + i, low + kick * half + i, kick ? -length : length, by.of_y[i]);
  if (extended)
    add(is_again, y + 2 * half, low + 2 * half, -length, by.of_u);
}

UNROLLED ls_status take_steps(size_t half, ls_splitting *self, lane *y, lane *low, lane *kept,
                              ls_grid grid, int64_t k, int64_t count) {
  ls_stepper *base = &self->field.base;
  const ls_flow *first = self->flows, *last = first + self->flow_count - 1;
  bool extended = base->extended, hands_on = self->hands_on;
  rates found = {kept, kept[half]};
  ls_status status = LS_OK;
  if (hands_on && !base->remembers)
    status = evaluate(half, self, first->kick, ls_grid_time(grid, k), y, kept, &found);
  base->remembers = false;
  for (int64_t end = k + count; k < end && status == LS_OK; k++) {
    double t = ls_grid_time(grid, k), next = ls_grid_time(grid, k + 1);
    for (const ls_flow *flow = first; flow <= last && status == LS_OK; flow++) {
      double length = flow->weight * grid.h;
      bool is_known = hands_on && flow == first;
      if (self->has_unit_mass && !flow->kick) {
        move(half, false, false, false, length, (rates){.of_y = y + half}, y, low);
        continue;
      }
      if (!is_known)
        status = evaluate(half, self, flow->kick, flow->time == 1 ? next : t + flow->time * grid.h,
                          y, kept, &found);
      if (flow->kick && is_known)
        move(half, true, true, extended, length, found, y, low);
      else if (flow->kick)
        move(half, true, false, extended, length, found, y, low);
      else
        move(half, false, false, extended, length, found, y, low);
    }
  }
  if (found.of_y != kept)
    lane_copy(kept, found.of_y, half);
  kept[half] = found.of_u;
  base->remembers = status == LS_OK;
  return status;
}

UNROLLED ls_status take_steps_in_registers(size_t half, ls_splitting *self, ls_grid grid, int64_t k,
                                           int64_t count) {
  lane y[2 * MOST_UNROLLED + 1], low[2 * MOST_UNROLLED + 1], kept[MOST_UNROLLED + 1];
  lane *stored = (lane *)self->field.y, *stored_low = (lane *)self->field.low;
  for (size_t i = 0; i <= 2 * half; i++)
    y[i] = stored[i], low[i] = stored_low[i];
  lane_copy(kept, (lane *)self->field.kept, half + 1);
  ls_status status = take_steps(half, self, y, low, kept, grid, k, count);
  for (size_t i = 0; i <= 2 * half; i++)
    stored[i] = y[i], stored_low[i] = low[i];
  lane_copy((lane *)self->field.kept, kept, half + 1);
  return status;
}

ls_status OWN(ls_splitting_steps)(ls_field *field, ls_grid grid, int64_t k, int64_t count) {
  ls_splitting *self = (ls_splitting *)field;
  switch (field->n / 2) {
  case 1: return take_steps_in_registers(1, self, grid, k, count);
  case 2: return take_steps_in_registers(2, self, grid, k, count);
  case 3: return take_steps_in_registers(3, self, grid, k, count);
  default:
    return take_steps(field->n / 2, self, (lane *)field->y, (lane *)field->low, (lane *)field->kept,
                      grid, k, count);
  }
}
