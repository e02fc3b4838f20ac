/* Explicit Runge-Kutta steps. */
#include "base/lane.h"
#include "step/runge_kutta.h"

/* h times the weighted sum of the first `count` slopes of one coordinate. */
UNROLLED lane weigh(const double *weights, size_t count, double h, const lane *slopes,
                    size_t stride) {
  lane sum = lane_of(0);
  for (size_t j = 0; j < count; j++)
    sum = lane_fma(lane_of(weights[j]), slopes[j * stride], sum);
  return h * sum;
}

static ls_status take_step(ls_runge_kutta *self, double t, double h) {
  const ls_tableaus *tableaus = &self->tableaus;
  ls_function *function = self->function;
  size_t n = self->field.n, stages = tableaus->stages, height = n + self->field.base.extended;
  lane *y = (lane *)self->field.y, *low = (lane *)self->field.low, *slopes = (lane *)self->slopes;
  lane *r = (lane *)function->registers;
  for (size_t stage = 0; stage < stages; stage++) {
    r[LS_INPUT_T] = lane_of(t + tableaus->c[stage] * h);
    for (size_t i = 0; i < n; i++)
      r[LS_INPUT_Y + i] =
          y[i] + weigh(ls_row_of_a(tableaus, stage, i, n), stage, h, slopes + i, n + 1);
    self->field.base.evaluations++;
    ls_status status = function->call(function);
    if (status != LS_OK)
      return status;
    for (size_t i = 0; i < height; i++)
      slopes[stage * (n + 1) + i] = r[function->outputs[i]];
  }
  for (size_t i = 0; i < height; i++)
    lane_accumulate(y + i, low + i, weigh(tableaus->b[i >= n / 2], stages, h, slopes + i, n + 1));
  return LS_OK;
}

ls_status OWN(ls_explicit_steps)(ls_field *field, ls_grid grid, int64_t k, int64_t count) {
  ls_runge_kutta *self = (ls_runge_kutta *)field;
  ls_status status = LS_OK;
  for (int64_t end = k + count; k < end && status == LS_OK; k++)
    for (int i = 0; i < self->substeps.count && status == LS_OK; i++)
      status = take_step(self, ls_grid_time(grid, k) + self->substeps.start[i] * grid.h,
                         self->substeps.weight[i] * grid.h);
  return status;
}
