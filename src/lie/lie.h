/* The matrix exponential, the logarithm and sp(2n). Failure shows as entries that are not finite.
 */
#ifndef LS_LIE_H
#define LS_LIE_H

#include "linalg/root.h"

static inline size_t ls_exp_work(int n, bool with_slope) {
  return (with_slope ? 10 : 5) * (size_t)n * n + n;
}

/* Writes exp(x) to `out`; with a direction v, the derivative along v follows it there.
 * With `shift`, writes exp(x) - shift I instead, choosing a shift of 1 where that keeps more digits
 * and 0 elsewhere. */
typedef void ls_exp_kernel(int n, const void *x, const void *v, void *out, void *shift, void *work);
LS_DECLARE_KERNEL(ls_exp)

/* exp(x), with at least the squarings that a matrix of the given norm gets. */
typedef void ls_exp_as_if_large_kernel(int n, const void *x, double least_norm, void *out,
                                       void *work);
LS_DECLARE_KERNEL(ls_exp_as_if_large)

static inline size_t ls_log_work(int n) { return 2 * (size_t)n * n + ls_square_root_work(n); }

/* The principal logarithm. */
typedef void ls_log_kernel(int n, const void *m, void *out, void *work);
LS_DECLARE_KERNEL(ls_log)

/* Whether J A is symmetric, for an A whose entries are `stride` apart. The units of q, p
 * and t do not matter. A defect that could not show within `time` is let pass. */
bool ls_is_in_sp(size_t n, const double *a, size_t stride, double time);

#endif
