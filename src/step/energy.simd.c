#include "step/energy.h"
#include "lie/lie.h"
#include "linalg/tile.h"

/* 0 or NaN. Usually A = [P Q; R S] has Q and R symmetric and S = -P^T without any rounding. */
static lane poison_outside_sp(size_t n, const lane *a, double time) {
  size_t half = n / 2;
  const lane *q = a + half, *r = a + half * n, *s = r + half;
  lane defect = lane_of(0);
  for (size_t i = 0; i < half; i++)
    for (size_t j = 0; j < half; j++) {
      size_t at = i * n + j, across = j * n + i;
      defect +=
          lane_abs(q[at] - q[across]) + lane_abs(r[at] - r[across]) + lane_abs(s[at] + a[across]);
    }
  double poison[LANES] = {0};
  for (int l = 0; lane_any(defect != 0) && l < LANES; l++)
    poison[l] = ls_is_in_sp(n, (const double *)a + l, LANES, time) ? 0 : NAN;
  memcpy(&defect, poison, sizeof defect);
  return defect;
}

static lane quadratic_energy(const ls_energies *job, const lane *y, lane *slope) {
  const lane *r = (const lane *)job->function->registers;
  const int *outputs = job->function->outputs;
  int n = job->rows;
  OWN(ls_product)(n, n, 1, r + outputs[0], y, NULL, slope);
  for (int i = 0; job->source == LS_GIVES_MATRIX_AND_FORCE && i < n; i++)
    slope[i] += 2 * r[outputs[1 + i]];
  lane sum = lane_of(0);
  for (int i = 0, j = n / 2; j < n; i++, j++)
    sum += y[j] * slope[i] - y[i] * slope[j];
  return sum / 2;
}

/* Spare lanes repeat the last sample. */
UNROLLED lane gather(const double *from, size_t stride, size_t count) {
  double values[LANES];
  for (size_t l = 0; l < LANES; l++)
    values[l] = from[(l < count ? l : count - 1) * stride];
  lane gathered;
  memcpy(&gathered, values, sizeof gathered);
  return gathered;
}

ls_status OWN(ls_energy)(const ls_energies *job, size_t first, size_t count) {
  ls_function *function = job->function;
  bool direct = job->source == LS_GIVES_ENERGY;
  size_t rows = job->rows, cols = job->cols;
  lane *r = (lane *)function->registers, *work = (lane *)job->work, poison = lane_of(0);
  lane *column = direct ? r + LS_INPUT_Y : work + rows;
  r[LS_INPUT_T] = gather(job->t + first, 1, count);
  for (size_t j = 0; j < cols; j++) {
    for (size_t i = 0; i < rows; i++)
      column[i] = gather(job->y + (first * rows + i) * cols + j, rows * cols, count);
    bool is_new = j == 0 || direct || function->parameters.cols > 1;
    ls_choose_columns(function, (int)j, 0);
    ls_status status = is_new ? function->call(function) : LS_OK;
    if (status != LS_OK)
      return status;
    if (is_new && !direct)
      poison = poison_outside_sp(rows, r + function->outputs[0], job->duration);
    lane energy = r[function->outputs[0]];
    if (!direct)
      energy = poison + quadratic_energy(job, column, work);
    for (size_t l = 0; l < count; l++)
      job->energy[(first + l) * cols + j] = lane_get(energy, (int)l);
  }
  return LS_OK;
}
