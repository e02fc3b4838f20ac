/* The principal square root of a matrix. */
#ifndef LS_ROOT_H
#define LS_ROOT_H

#include "linalg/spectrum.h"
#include "linalg/triangular.h"

static inline size_t ls_square_root_work(int n) {
  return (size_t)n * (4 * n + 1) + ls_spectrum_work(n) + ls_triangular_work();
}

/* Gives NaN where there is none. */
typedef void ls_square_root_kernel(int n, const void *m, void *root, void *work);
LS_DECLARE_KERNEL(ls_square_root)

#endif
