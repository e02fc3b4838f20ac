/* Where the spectrum of a square sparse matrix lies, and the units that bring it closest. */
#ifndef LS_NUMERICAL_RANGE_H
#define LS_NUMERICAL_RANGE_H

#include "linalg/sparse.h"

/* A rectangle of the complex plane. */
typedef struct {
  double complex centre;
  double real, imaginary; /* half its sides */
} ls_rectangle;

/* Holds x* a x for all unit vectors x, by Gershgorin's circles for the symmetric and the skew part.
 * Entry i counts in units of units[i], if those are given. `work` has two numbers for each row. */
ls_rectangle ls_bound_range(const ls_sparse *a, const double *units, double *work);

/* Those circles are far too wide for a full matrix. This draws a side in where the power method
 * finds much less, so the result is only likely to hold them. `work` has two for each row. */
ls_rectangle ls_narrow_range(const ls_sparse *a, const double *units, ls_rectangle bound,
                             double *work);

/* Powers of 2 that make each row of a nonnegative matrix about as large as its column. Rates below
 * `slowest` do not count. `work` has two numbers for each row. */
void ls_balance_sparse(const ls_sparse *a, double slowest, double *units, double *work);

/* 1 if a is symmetric, -1 if it is skew, and else 0. */
int ls_sparse_symmetry(const ls_sparse *a);

#endif
