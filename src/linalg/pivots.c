/* Partial pivoting after Olschowka and Neumaier's scaling: the entries of the largest term of the
 * determinant become 1, and balancing spends the freedom that is left. */
#include "linalg/pivots.h"
#include "linalg/dense.h"
#include <float.h>
#include <math.h>

/* An assignment of rows to columns, with log|a_ij| <= row_bound[i] + column_bound[j]. The two
 * sides are equal for the assigned entries. */
typedef struct {
  int n;
  const double *logs;
  double *row_bound, *column_bound, *distance;
  int *row_of, *previous, *columns;
} matching;

/* Assigns one more row, along the shortest augmenting path. */
static bool augment(const matching *m, int row) {
  int n = m->n, done = 0, column = -1;
  for (int j = 0; j < n; j++) {
    m->distance[j] = INFINITY;
    m->columns[j] = j;
  }
  double reached = 0;
  for (int i = row; i >= 0; i = m->row_of[column]) {
    int nearest = done;
    double least = INFINITY;
    for (int k = done; k < n; k++) {
      int j = m->columns[k];
      double distance = reached + m->row_bound[i] + m->column_bound[j] - m->logs[i * n + j];
      if (distance < m->distance[j]) {
        m->distance[j] = distance;
        m->previous[j] = column;
      }
      if (m->distance[j] < least || (m->distance[j] == least && m->row_of[j] < 0)) {
        least = m->distance[j];
        nearest = k;
      }
    }
    if (least == INFINITY)
      return false;
    reached = least;
    column = m->columns[nearest];
    m->columns[nearest] = m->columns[done];
    m->columns[done++] = column;
  }
  m->row_bound[row] -= reached;
  for (int k = 0; k < done - 1; k++) {
    int j = m->columns[k];
    m->column_bound[j] += reached - m->distance[j];
    m->row_bound[m->row_of[j]] -= reached - m->distance[j];
  }
  for (; column >= 0; column = m->previous[column])
    m->row_of[column] = m->previous[column] < 0 ? row : m->row_of[m->previous[column]];
  return true;
}

/* The assignment with the largest product, by the Hungarian method. False if every one is 0. */
static bool match(const matching *m) {
  int n = m->n;
  for (int j = 0; j < n; j++) {
    m->row_of[j] = -1;
    m->column_bound[j] = -DBL_MAX;
  }
  for (int i = 0; i < n; i++) {
    const double *row = m->logs + (size_t)i * n;
    double largest = -DBL_MAX;
    for (int j = 0; j < n; j++)
      largest = row[j] > largest ? row[j] : largest;
    m->row_bound[i] = largest;
    for (int j = 0; j < n; j++)
      if (row[j] - largest > m->column_bound[j])
        m->column_bound[j] = row[j] - largest;
  }
  for (int i = 0; i < n; i++)
    if (!augment(m, i))
      return false;
  return true;
}

/* Whether rounding can account for the smallest pivot. To first order, an error E in the matrix
 * moves pivot k by y^T E x, where L^T y = e_k and U x = u_kk e_k. */
static bool is_singular(size_t n, const double *lu, double *x, double *y) {
  size_t k = 0;
  for (size_t i = 0; i < n; i++) {
    if (isnan(lu[i * n + i]))
      return true;
    k = fabs(lu[i * n + i]) < fabs(lu[k * n + k]) ? i : k;
  }
  double bound = 0;
  for (size_t i = k + 1; i-- > 0;) {
    double row = 0, column = 0, row_size = 0, column_size = 0;
    for (size_t j = i + 1; j <= k; j++) {
      row += lu[i * n + j] * x[j];
      row_size += fabs(lu[i * n + j] * x[j]);
      column += y[j] * lu[j * n + i];
      column_size += fabs(y[j] * lu[j * n + i]);
    }
    x[i] = i == k ? 1 : -row / lu[i * n + i];
    y[i] = i == k ? 1 : -column;
    bound += (column_size + fabs(column)) * (row_size + fabs(row));
  }
  return fabs(lu[k * n + k]) <= DBL_EPSILON * bound;
}

static void exchange(size_t count, double *a, double *b) {
  for (size_t j = 0; j < count; j++) {
    double entry = a[j];
    a[j] = b[j];
    b[j] = entry;
  }
}

/* Moves row row_of[j] to place j, less the logarithm of its assigned entry, which goes to
 * row_bound. `columns` becomes the place of each row. */
static void put_on_diagonal(const matching *m, double *logs) {
  size_t n = m->n;
  for (int j = 0; j < m->n; j++) {
    int i = m->row_of[j];
    m->columns[i] = m->previous[i] = j;
    m->row_bound[i] = logs[i * n + j];
    for (size_t k = 0; k < n; k++)
      logs[i * n + k] -= m->row_bound[i];
  }
  for (int i = 0; i < m->n; i++)
    for (int place = m->previous[i]; place != i; place = m->previous[i]) {
      exchange(n, logs + i * n, logs + place * n);
      m->previous[i] = m->previous[place];
      m->previous[place] = place;
    }
}

bool ls_choose_pivots(int n, const double *a, size_t stride, double *pivots, double *work) {
  double *vectors = work + ls_balance_work(n);
  int *indices = (int *)(vectors + 3 * (size_t)n);
  matching m = {n,       work,        vectors,        vectors + n, vectors + 2 * (size_t)n,
                indices, indices + n, indices + n + n};
  for (int k = 0; k < n; k++)
    pivots[k] = k;
  for (int at = 0; at < n * n; at++) {
    if (!isfinite(a[at * stride]))
      return false;
    work[at] = a[at * stride] == 0 ? -INFINITY : log2(fabs(a[at * stride]));
  }
  if (!match(&m))
    return false;
  put_on_diagonal(&m, work);
  ls_balancing units = ls_balance_logarithms(n, work);
  /* Without the entries between blocks each pivot comes from its own block, and zeros stay 0. */
  for (int i = 0; i < n; i++) {
    int place = m.columns[i];
    long row = lrint(units.exponent[place] + m.row_bound[i]);
    for (int j = 0; j < n; j++)
      work[i * n + j] = units.blocks.of[place] == units.blocks.of[j]
                            ? ldexp(a[(i * n + j) * stride], (int)(lrint(units.exponent[j]) - row))
                            : 0;
  }
  ls_factor(false)(n, work, pivots);
  return !is_singular(n, work, vectors, vectors + n);
}
