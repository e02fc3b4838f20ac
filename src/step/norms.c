#include "step/norms.h"

typedef struct {
  double largest, difference, size; /* the last two are squares, in units of the first */
  double inherited;                 /* the size that those which feed it could give it */
} group_sums;

static const double share_of_inherited = 0x1p-10;

/* The rows from `first` on that are in one group, one after the other. */
static size_t end_of_group(const ls_run *run, size_t first) {
  const double *groups = run->engine.groups;
  size_t end = groups ? first : (size_t)run->state.rows;
  while (end < (size_t)run->state.rows && groups[end] == groups[first])
    end++;
  return end;
}

/* The largest norm of a - b in a group of one column, over that of the state. b may be NULL. */
static double largest_ratio(const ls_run *run, const double *a, const double *b, size_t column) {
  const double *units = run->engine.units, *from = run->state.y, *to = run->finer.y;
  size_t rows = run->state.rows, cols = run->state.cols, groups = run->engine.groups ? rows : 1;
  group_sums *sums = memset(run->work, 0, groups * sizeof *sums);
  for (int pass = 0; pass < 2; pass++)
    for (size_t i = 0, end; i < rows;) {
      group_sums *own = sums + ls_group_of(run, (int)i), s = *own;
      double scale = 1 / (s.largest + DBL_MIN / DBL_EPSILON);
      for (end = end_of_group(run, i); i < end; i++) {
        size_t at = i * cols + column;
        double weight = units ? 1 / units[i] : 1;
        double size = weight * ls_greater(fabs(from[at]), fabs(to[at]));
        double x = weight * (b ? a[at] - b[at] : a[at]) * scale, y = weight * to[at] * scale;
        if (pass == 0)
          s.largest = ls_greater(s.largest, size);
        else
          s.difference += x * x, s.size += y * y;
      }
      *own = s;
    }
  const double *feed = run->engine.feeds;
  for (size_t k = 0; k < run->engine.feed_count; k++, feed += 3) {
    group_sums *fed = sums + (size_t)feed[0], source = sums[(size_t)feed[1]];
    fed->inherited =
        ls_greater(fed->inherited, feed[2] * ls_greater(source.largest, source.inherited));
  }
  double worst = 0;
  for (size_t g = 0; g < groups; g++) {
    double floor =
        share_of_inherited * sums[g].inherited / (sums[g].largest + DBL_MIN / DBL_EPSILON);
    double ratio = sqrt(sums[g].difference) / (sqrt(ls_greater(sums[g].size, 1)) + floor);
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

double ls_relative_error(const ls_run *run) {
  double worst = 0;
  for (int j = 0; j < run->state.cols; j++)
    worst = ls_greater(worst, largest_ratio(run, run->errors, NULL, j));
  return worst;
}

double ls_normwise_error(const ls_run *run) {
  double worst = ls_relative_error(run);
  for (int j = 0; run->height > run->state.rows && j < run->state.cols; j++) {
    double of_u = error_of_u(run, j);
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
