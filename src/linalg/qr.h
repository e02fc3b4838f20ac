#ifndef LS_QR_H
#define LS_QR_H

#include <stddef.h>

static inline size_t ls_qr_work(int rows, int cols) {
  return (size_t)rows * cols + 65 * (size_t)cols;
}

/* a = q r, with k = min(rows, cols) orthonormal columns in q, and no negative entry on the diagonal
 * of the triangular r, which is k x cols and has to hold zeros. */
void ls_qr(int rows, int cols, const double *a, double *q, double *r, double *work);

#endif
