#include "step/formula.h"
#include "base/lane.h"

static ls_status evaluate(ls_field *field, int which, double t, double h) {
  ls_function *function = field->functions[which];
  lane *r = (lane *)function->registers;
  r[LS_INPUT_T] = lane_of(t);
  r[LS_INPUT_H] = lane_of(h);
  for (int i = 0; i < field->n; i++)
    r[LS_INPUT_Y + i] = ((lane *)field->y)[i];
  return function->call(function);
}

static ls_status find_force(ls_field *field, double t) {
  const ls_function *force = field->functions[LS_FORCE];
  ls_status status = evaluate(field, LS_FORCE, t, 0);
  for (int i = 0; i < field->whole.kept; i++)
    ((lane *)field->kept)[i] = ((const lane *)force->registers)[force->outputs[i]];
  return status;
}

/* u follows p. */
static void kick(ls_field *field, double length) {
  lane *p = (lane *)field->y + field->n / 2, *low = (lane *)field->low + field->n / 2;
  for (int i = 0; i < field->whole.kept; i++)
    lane_add_product(p + i, low + i, lane_of(-length), ((lane *)field->kept)[i]);
}

static ls_status take_substep(ls_field *field, double t, double h) {
  const bool *adds = ((ls_formula *)field)->adds;
  const ls_function *step = field->functions[LS_STEP];
  lane *r = (lane *)step->registers, *y = (lane *)field->y, *low = (lane *)field->low;
  field->base.evaluations++;
  ls_status status = evaluate(field, LS_STEP, t, h);
  for (int i = 0, n = field->n; status == LS_OK && i < n + field->base.extended; i++)
    if (i == n || adds[i])
      lane_accumulate(y + i, low + i, r[step->outputs[i]]);
    else
      y[i] = r[step->outputs[i]], low[i] = lane_of(0);
  return status;
}

ls_status OWN(ls_formula_steps)(ls_field *field, ls_grid grid, int64_t k, int64_t count) {
  const ls_formula *self = (ls_formula *)field;
  ls_substeps substeps = self->substeps;
  ls_status status = LS_OK;
  if (self->first_kick != 0 && !field->base.remembers)
    status = find_force(field, ls_grid_time(grid, k));
  for (int64_t end = k + count; k < end && status == LS_OK; k++) {
    if (self->first_kick != 0)
      kick(field, self->first_kick * grid.h);
    for (int s = 0; s < substeps.count && status == LS_OK; s++) {
      double t = ls_grid_time(grid, k) + substeps.start[s] * grid.h;
      double h = substeps.weight[s] * grid.h;
      status = take_substep(field, t, h);
      if (status == LS_OK && self->kicks && self->kicks[s] != 0) {
        status = find_force(field, s + 1 < substeps.count ? t + h : ls_grid_time(grid, k + 1));
        kick(field, self->kicks[s] * grid.h);
      }
    }
  }
  field->base.remembers = status == LS_OK;
  return status;
}
