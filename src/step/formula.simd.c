#include "step/formula.h"
#include "base/lane.h"

ls_status OWN(ls_formula_steps)(ls_field *field, ls_grid grid, int64_t k, int64_t count) {
  const ls_formula *self = (ls_formula *)field;
  ls_function *function = field->functions[0];
  lane *r = (lane *)function->registers, *y = (lane *)field->y, *low = (lane *)field->low;
  int n = field->n;
  for (int64_t end = k + count; k < end; k++)
    for (int s = 0; s < self->substeps.count; s++) {
      r[LS_INPUT_T] = lane_of(ls_grid_time(grid, k) + self->substeps.start[s] * grid.h);
      r[LS_INPUT_H] = lane_of(self->substeps.weight[s] * grid.h);
      for (int i = 0; i < n; i++)
        r[LS_INPUT_Y + i] = y[i];
      field->base.evaluations++;
      ls_status status = function->call(function);
      if (status != LS_OK)
        return status;
      for (int i = 0; i < n + field->base.extended; i++)
        if (i == n || self->adds[i])
          lane_accumulate(y + i, low + i, r[function->outputs[i]]);
        else
          y[i] = r[function->outputs[i]], low[i] = lane_of(0);
    }
  return LS_OK;
}
