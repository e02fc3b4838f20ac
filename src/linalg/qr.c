/* LAPACK sees the transpose, and so takes an LQ factorisation. */
#include "linalg/qr.h"
#include <math.h>
#include <string.h>

void dgelqf_(const int *rows, const int *cols, double *a, const int *stride, double *scales,
             double *work, const int *work_size, int *status);
void dorglq_(const int *rows, const int *cols, const int *count, double *a, const int *stride,
             const double *scales, double *work, const int *work_size, int *status);

void ls_qr(int rows, int cols, const double *a, double *q, double *r, double *work) {
  int count = rows < cols ? rows : cols, work_size = 64 * cols, status;
  size_t n = cols, k = count;
  double *factors = memcpy(work, a, rows * n * sizeof(double)), *scales = factors + rows * n;
  /* A reflection adds the length of a column to its first entry. */
  double scale = 1;
  for (size_t at = 0; at < rows * n; at++)
    scale = fabs(a[at]) > 0x1p1000 ? 0x1p20 : scale;
  for (size_t at = 0; at < rows * n; at++)
    factors[at] /= scale;
  dgelqf_(&cols, &rows, factors, &cols, scales, scales + n, &work_size, &status);
  for (size_t i = 0; i < k; i++)
    memcpy(r + i * n + i, factors + i * n + i, (n - i) * sizeof(double));
  dorglq_(&count, &rows, &count, factors, &cols, scales, scales + n, &work_size, &status);
  for (size_t j = 0; j < k; j++) {
    double sign = r[j * n + j] < 0 ? -1 : 1;
    for (size_t i = 0; i < (size_t)rows; i++)
      q[i * k + j] = sign * factors[i * n + j] + 0.0;
    for (size_t i = j; i < n; i++)
      r[j * n + i] = sign * scale * r[j * n + i] + 0.0;
  }
}
