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

static ls_status take_substep(ls_field *field, double t, double h, double end) {
  const ls_formula *self = (ls_formula *)field;
  const ls_function *step = field->functions[LS_STEP];
  lane *r = (lane *)step->registers, *y = (lane *)field->y, *low = (lane *)field->low;
  kick(field, self->kicks[0] * h);
  field->base.evaluations++;
  ls_status status = evaluate(field, LS_STEP, t, h);
  if (status != LS_OK)
    return status;
  for (int i = 0, n = field->n; i < n + field->base.extended; i++)
    if (i == n || self->adds[i])
      lane_accumulate(y + i, low + i, r[step->outputs[i]]);
    else
      y[i] = r[step->outputs[i]], low[i] = lane_of(0);
  status = field->functions[LS_FORCE] ? find_force(field, end) : LS_OK;
  kick(field, self->kicks[1] * h);
  return status;
}

ls_status OWN(ls_formula_steps)(ls_field *field, ls_grid grid, int64_t k, int64_t count) {
  ls_substeps substeps = ((ls_formula *)field)->substeps;
  ls_status status = LS_OK;
  if (field->functions[LS_FORCE] && !field->base.remembers)
    status = find_force(field, ls_grid_time(grid, k));
  for (int64_t end = k + count; k < end && status == LS_OK; k++)
    for (int s = 0; s < substeps.count && status == LS_OK; s++) {
      double t = ls_grid_time(grid, k) + substeps.start[s] * grid.h,
             h = substeps.weight[s] * grid.h;
      status =
          take_substep(field, t, h, s + 1 < substeps.count ? t + h : ls_grid_time(grid, k + 1));
    }
  field->base.remembers = status == LS_OK;
  return status;
}
