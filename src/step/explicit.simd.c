/* Explicit Runge-Kutta steps. */
#include "base/lane.h"
#include "step/runge_kutta.h"

/* The weighted sums of the first `stages` slopes, in the rows from `first` up to `end`. */
UNROLLED void weigh(const double *weights, size_t stages, const lane *slopes, size_t stride,
                    size_t first, size_t end, lane *restrict sums) {
  enum { AT_ONCE = 2 * PACK_SIZE / LANES };
  size_t i = first;
  for (; i + AT_ONCE <= end; i += AT_ONCE) {
    pack sum[2] = {0};
    for (size_t j = 0; j < stages; j++)
      for (int k = 0; weights[j] != 0 && k < 2; k++)
        sum[k] = pack_fma(pack_of(weights[j]),
                          ((const unaligned_pack *)(slopes + j * stride + i))[k], sum[k]);
    for (int k = 0; k < 2; k++)
      ((unaligned_pack *)(sums + i))[k] = sum[k];
  }
  for (; i < end; i++) {
    lane sum = lane_of(0);
    for (size_t j = 0; j < stages; j++)
      if (weights[j] != 0)
        sum = lane_fma(lane_of(weights[j]), slopes[j * stride + i], sum);
    sums[i] = sum;
  }
}

/* Each half of y has its own weights. */
static void weigh_halves(const ls_runge_kutta *self, const double *const *weights, size_t row,
                         size_t stages, size_t height, lane *sums) {
  size_t n = self->field.n;
  for (size_t k = 0; k < 2; k++)
    weigh(weights[k] + row * self->tableaus.stages, stages, (const lane *)self->slopes, n + 1,
          k * (n / 2), k ? height : n / 2, sums);
}

static ls_status take_step(ls_runge_kutta *self, double t, double h) {
  const ls_tableaus *tableaus = &self->tableaus;
  ls_function *function = self->function;
  size_t n = self->field.n, stages = tableaus->stages, height = n + self->field.base.extended;
  size_t packed = n >= 32 ? function->packed_outputs : 0;
  lane *restrict y = (lane *)self->field.y, *restrict low = (lane *)self->field.low;
  lane *r = (lane *)function->registers, *sums = (lane *)self->field.kept;
  packed = packed < height ? packed : height;
  for (size_t stage = 0; stage < stages; stage++) {
    lane *slopes = (lane *)self->slopes + stage * (n + 1);
    r[LS_INPUT_T] = lane_of(t + tableaus->c[stage] * h);
    weigh_halves(self, tableaus->a, stage, stage, n, r + LS_INPUT_Y);
    for (size_t i = 0; i < n; i++)
      r[LS_INPUT_Y + i] = lane_fma(lane_of(h), r[LS_INPUT_Y + i], y[i]);
    self->field.base.evaluations++;
    ls_status status = function->call(function);
    if (status != LS_OK)
      return status;
    if (packed)
      lane_copy(slopes, r + function->outputs[0], packed);
    for (size_t i = packed; i < height; i++)
      slopes[i] = r[function->outputs[i]];
  }
  weigh_halves(self, tableaus->b, 0, stages, height, sums);
  for (size_t i = 0; i < height; i++)
    lane_add_product(y + i, low + i, lane_of(h), sums[i]);
  if (self->field.errors) {
    weigh_halves(self, (const double *[]){tableaus->error, tableaus->error}, 0, stages, height,
                 sums);
    for (size_t i = 0; i < height; i++)
      sums[i] *= h;
  }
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
