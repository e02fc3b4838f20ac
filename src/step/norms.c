#include "step/norms.h"

typedef struct {
  double difference, before, after;
} squares;

LS_INLINE void add_row(squares *s, const ls_run *run, const double *a, const double *b, size_t at,
                       double scale) {
  double x = scale * (b ? a[at] - b[at] : a[at]);
  double from = scale * run->state.y[at], to = scale * run->finer.y[at];
  s->difference += x * x, s->before += from * from, s->after += to * to;
}

/* The largest norm of a - b in a group of one column, over that of the state. b may be NULL. */
static double largest_ratio(const ls_run *run, const double *a, const double *b, size_t column) {
  const double *units = run->engine.units;
  size_t rows = run->state.rows, cols = run->state.cols, groups = run->engine.groups ? rows : 1;
  double *largest = memset(run->work, 0, 4 * groups * sizeof(double)), worst = 0;
  squares *sums = (squares *)(largest + groups);
  for (size_t i = 0, at = column; i < rows; i++, at += cols) {
    double size = ls_greater(fabs(run->state.y[at]), fabs(run->finer.y[at]));
    double *own = largest + ls_group_of(run, (int)i);
    *own = ls_greater(*own, units ? size / units[i] : size);
  }
  for (size_t g = 0; g < groups; g++)
    largest[g] = 1 / (largest[g] + DBL_MIN / DBL_EPSILON);
  for (size_t i = 0, at = column; i < rows; i++, at += cols) {
    int g = ls_group_of(run, (int)i);
    add_row(sums + g, run, a, b, at, units ? largest[g] / units[i] : largest[g]);
  }
  for (size_t g = 0; g < groups; g++) {
    double ratio =
        sqrt(sums[g].difference / ls_greater(ls_greater(sums[g].before, sums[g].after), 1));
    worst = isnan(ratio) ? INFINITY : ls_greater(worst, ratio);
  }
  return worst;
}

/* u is measured against the energy that the fastest motion of such a state would have. */
static double error_of_u(const ls_run *run, int column) {
  size_t rows = run->state.rows, cols = run->state.cols;
  double square = 0, error = fabs(run->errors[rows * cols + column]);
  for (size_t i = 0; i < rows / 2; i++)
    for (size_t k = i; k < rows; k += rows / 2) {
      const double *units = run->engine.units;
      double x = run->finer.y[k * cols + column];
      square += units ? x * x * units[k == i ? i + rows / 2 : i] / units[k] : x * x;
    }
  double size = square * run->memory->radius / 2 + fabs(ls_state_u(&run->finer, column));
  return error == 0 ? 0 : error / size;
}

double ls_normwise_error(const ls_run *run) {
  double worst = 0;
  for (int j = 0; j < run->state.cols; j++) {
    double of_u = run->height > run->state.rows ? error_of_u(run, j) : 0;
    worst = ls_greater(worst, largest_ratio(run, run->errors, NULL, j));
    worst = isnan(of_u) ? INFINITY : ls_greater(worst, of_u);
  }
  return worst / run->schedule.tol;
}

double ls_normwise_move(const ls_run *run) {
  double most = 0;
  for (int j = 0; j < run->state.cols; j++)
    most = ls_greater(most, largest_ratio(run, run->finer.y, run->state.y, j));
  return most;
}
