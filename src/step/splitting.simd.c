/* Drifts and kicks for H = T(p, t) + V(q, t).
 *
 * One trajectory is a single chain of dependent operations, so its speed is set by their latency.
 * With few degrees of freedom the state therefore stays in the processor's registers. */
#include "base/lane.h"
#include "step/field.h"

enum { DRIFT, KICK, MOST_UNROLLED = 3 };

/* Whether a function's outputs are still those for the time t and its own half of y. */
UNROLLED bool is_current(const lane *r, double t, const lane *y, size_t from, size_t count) {
  bool same = lane_get(r[LS_INPUT_T], 0) == t;
  for (size_t i = from; same && i < from + count; i++)
    same = !lane_any(r[LS_INPUT_Y + i] != y[i]);
  return same;
}

/* Whether the record says that the velocity is p itself, and that T is free of t. */
static bool has_unit_mass(const ls_function *drift, int half) {
  bool is_momentum = drift->program && drift->program->length == 0 && !drift->program->uses_time;
  for (int i = 0; i < half; i++)
    is_momentum &= drift->outputs[i] == LS_INPUT_Y + half + i;
  return is_momentum;
}

UNROLLED ls_status evaluate(ls_function *function, double t, const lane *y, size_t n) {
  lane *r = (lane *)function->registers;
  r[LS_INPUT_T] = lane_of(t);
  for (size_t i = 0; i < n; i++)
    r[LS_INPUT_Y + i] = y[i];
  return function->call(function);
}

/* Moves the half of y from `moved` on by `length`, and u by `u_length`, times the outputs. */
UNROLLED void move(size_t half, size_t moved, bool extended, const ls_function *function,
                   double length, double u_length, lane *y, lane *low) {
  const lane *r = (const lane *)function->registers;
  for (size_t i = 0; i < half; i++)
    lane_add_product(y + moved + i, low + moved + i, lane_of(length), r[function->outputs[i]]);
  if (extended)
    lane_add_product(y + 2 * half, low + 2 * half, lane_of(u_length), r[function->outputs[half]]);
}

/* A kick straight after another need not wait for that one's rounding error; the next takes both.
 */
UNROLLED void kick_again(size_t half, bool extended, const ls_function *kick, double length,
                         lane *y, lane *low) {
  const lane *r = (const lane *)kick->registers;
  for (size_t i = half; i <= 2 * half; i++) {
    if (i == 2 * half && !extended)
      break;
    lane addend = length * r[kick->outputs[i - half]], next = y[i] + addend;
    low[i] += addend - (next - y[i]);
    y[i] = next;
  }
}

UNROLLED ls_status take_steps(size_t half, ls_splitting *self, lane *y, lane *low, ls_grid grid,
                              int64_t k, int64_t count) {
  ls_stepper *base = &self->field.base;
  const ls_flow *first = self->flows, *last = first + self->flow_count - 1;
  ls_function *drift = self->field.functions[DRIFT], *kick = self->field.functions[KICK];
  bool extended = base->extended, unit_mass = has_unit_mass(drift, (int)half);
  /* A step that ends as the next one begins hands it its last evaluation. */
  bool hands_on = first->kick == last->kick && first->time == 0 && last->time == 1;
  bool known = hands_on && base->remembers &&
               is_current((lane *)self->field.functions[first->kick]->registers,
                          ls_grid_time(grid, k), y, first->kick ? 0 : half, half);
  base->remembers = false;
  for (int64_t end = k + count; k < end; k++, known = hands_on) {
    double t = ls_grid_time(grid, k), next = ls_grid_time(grid, k + 1);
    for (const ls_flow *flow = first; flow <= last; flow++, known = false) {
      double length = flow->weight * grid.h;
      if (unit_mass && !flow->kick) {
        for (size_t i = 0; i < half; i++)
          lane_add_product(y + i, low + i, lane_of(length), y[half + i]);
        continue;
      }
      if (!known) {
        base->evaluations += flow->kick;
        ls_status status = evaluate(flow->kick ? kick : drift,
                                    flow->time == 1 ? next : t + flow->time * grid.h, y, 2 * half);
        if (status != LS_OK)
          return status;
      }
      if (flow->kick && flow == first && hands_on)
        kick_again(half, extended, kick, -length, y, low);
      else if (flow->kick)
        move(half, half, extended, kick, -length, -length, y, low);
      else
        move(half, 0, extended, drift, length, -length, y, low);
    }
  }
  base->remembers = true;
  return LS_OK;
}

UNROLLED ls_status take_steps_in_registers(size_t half, ls_splitting *self, ls_grid grid, int64_t k,
                                           int64_t count) {
  lane y[2 * MOST_UNROLLED + 1], low[2 * MOST_UNROLLED + 1];
  lane *stored = (lane *)self->field.y, *stored_low = (lane *)self->field.low;
  for (size_t i = 0; i <= 2 * half; i++)
    y[i] = stored[i], low[i] = stored_low[i];
  ls_status status = take_steps(half, self, y, low, grid, k, count);
  for (size_t i = 0; i <= 2 * half; i++)
    stored[i] = y[i], stored_low[i] = low[i];
  return status;
}

ls_status OWN(ls_splitting_steps)(ls_field *field, ls_grid grid, int64_t k, int64_t count) {
  ls_splitting *self = (ls_splitting *)field;
  switch (field->n / 2) {
  case 1: return take_steps_in_registers(1, self, grid, k, count);
  case 2: return take_steps_in_registers(2, self, grid, k, count);
  case 3: return take_steps_in_registers(3, self, grid, k, count);
  default:
    return take_steps(field->n / 2, self, (lane *)field->y, (lane *)field->low, grid, k, count);
  }
}
