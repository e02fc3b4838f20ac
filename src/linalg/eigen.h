/* Eigenvectors, and the factorisations of complex matrices, by LAPACK. Its matrices are by columns.
 */
#ifndef LS_EIGEN_H
#define LS_EIGEN_H

#include "base/arena.h"
#include <complex.h>
#include <stdbool.h>

typedef enum { LS_GENERAL_MATRIX, LS_HERMITIAN, LS_UNITARY } ls_matrix_class;

/* Leaves the vectors in `a`. They have length 1, and are orthogonal unless the class is general.
 * With `is_real` the values come in exact conjugate pairs. Gives false if it does not converge. */
bool ls_eigen(int n, double complex *a, bool is_real, ls_matrix_class class, double complex *values,
              ls_arena *arena);

/* Overwrites a. */
double complex ls_complex_determinant(int n, double complex *a, ls_arena *arena);

/* Leaves Q in the first columns of a. R has min(rows, cols) rows, and no negative diagonal entry.
 */
void ls_complex_qr(int rows, int cols, double complex *a, double complex *r, ls_arena *arena);

#endif
