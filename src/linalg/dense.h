/* Dense kernels on row-major matrices. In a wide variant each entry is a SIMD vector. */
#ifndef LS_DENSE_H
#define LS_DENSE_H

#include "base/isa.h"
#include "linalg/pivots.h"

/* out = a + factor b. A NULL stands for a = 0, and `out` overlaps neither. */
typedef void ls_add_multiple_kernel(size_t count, const void *a, double factor, const void *b,
                                    void *out);
LS_DECLARE_KERNEL(ls_add_multiple)

typedef bool ls_all_finite_kernel(size_t count, const void *a);
LS_DECLARE_KERNEL(ls_all_finite)

/* c = a b + addend. The addend may be NULL, or c itself. */
typedef void ls_product_kernel(int rows, int inner, int cols, const void *a, const void *b,
                               const void *addend, void *c);
LS_DECLARE_KERNEL(ls_product)

/* LU in place, pivoting on the largest entry of each column: the caller scales the rows. A pivot
 * that is zero, or only rounding error, becomes NaN, and so does every solution computed from it.
 * `pivots` has n entries. */
typedef void ls_factor_kernel(int n, void *a, void *pivots);
LS_DECLARE_KERNEL(ls_factor)

/* Overwrites b, n x cols, with the solution. */
typedef void ls_substitute_kernel(int n, int cols, const void *lu, const void *pivots, void *b);
LS_DECLARE_KERNEL(ls_substitute)

static inline size_t ls_solve_work(int n) { return (size_t)n * (n + 2) + ls_pivots_work(n); }

/* The scales of a's rows and columns do not matter. x may be b, and is NaN for a singular a. */
typedef void ls_solve_kernel(int n, int cols, const void *a, const void *b, void *x, void *work);
LS_DECLARE_KERNEL(ls_solve)

/* The same for an a that was computed as I - X. An entry that has cancelled there looks like one
 * that is merely small, so a also counts as singular if the rounding of I could make it so. */
typedef ls_solve_kernel ls_solve_shifted_kernel;
LS_DECLARE_KERNEL(ls_solve_shifted)

/* Takes the same workspace as ls_solve. */
typedef void ls_determinant_kernel(int n, const void *a, void *determinant, void *work);
LS_DECLARE_KERNEL(ls_determinant)

#endif
