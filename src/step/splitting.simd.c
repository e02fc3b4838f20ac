/* Drifts and kicks for H = T(p, t) + V(q, t). */
#include "base/lane.h"
#include "step/field.h"

/* Whether a function's outputs are still those for the time t and its own half of y. */
UNROLLED bool is_current(const lane *r, double t, const lane *y, size_t from, size_t count) {
  bool same = lane_get(r[LS_INPUT_T], 0) == t;
  for (size_t i = from; same && i < from + count; i++)
    same = !lane_any(r[LS_INPUT_Y + i] != y[i]);
  return same;
}

UNROLLED ls_status take_steps(size_t half, bool extended, ls_splitting *self, ls_grid grid,
                              int64_t k, int64_t count) {
  ls_stepper *base = &self->field.base;
  lane *y = (lane *)self->field.y, *low = (lane *)self->field.low;
  const ls_flow *first = self->flows, *last = first + self->flow_count - 1;
  /* A step that ends as the next one begins hands it its last evaluation. */
  bool hands_on = first->kick == last->kick && first->time == 0 && last->time == 1;
  bool known = hands_on && base->remembers &&
               is_current((lane *)self->functions[first->kick]->registers, ls_grid_time(grid, k), y,
                          first->kick ? 0 : half, half);
  base->remembers = false;
  for (int64_t end = k + count; k < end; k++, known = hands_on) {
    double t = ls_grid_time(grid, k), next = ls_grid_time(grid, k + 1);
    for (const ls_flow *flow = first; flow <= last; flow++, known = false) {
      ls_function *function = self->functions[flow->kick];
      lane *r = (lane *)function->registers;
      if (!known) {
        r[LS_INPUT_T] = lane_of(flow->time == 1 ? next : t + flow->time * grid.h);
        for (size_t i = 0; i < 2 * half; i++)
          r[LS_INPUT_Y + i] = y[i];
        base->evaluations += flow->kick;
        ls_status status = function->call(function);
        if (status != LS_OK)
          return status;
      }
      double length = flow->weight * grid.h;
      size_t moved = flow->kick ? half : 0;
      for (size_t i = 0; i < half; i++)
        lane_accumulate(y + moved + i, low + moved + i, length * r[function->outputs[i]]);
      if (extended)
        lane_accumulate(y + 2 * half, low + 2 * half, length * r[function->outputs[half]]);
    }
  }
  base->remembers = true;
  return LS_OK;
}

ls_status OWN(ls_splitting_steps)(ls_field *field, ls_grid grid, int64_t k, int64_t count) {
  ls_splitting *self = (ls_splitting *)field;
  if (field->n == 2)
    return take_steps(1, field->base.extended, self, grid, k, count);
  return take_steps(field->n / 2, field->base.extended, self, grid, k, count);
}
