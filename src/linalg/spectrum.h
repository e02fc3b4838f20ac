/* Eigenvalues and the Schur form, over GSL and LAPACK. False means no convergence, or an entry that
 * is not finite. Each irreducible block is reduced alone, so its errors do not reach the others. */
#ifndef LS_SPECTRUM_H
#define LS_SPECTRUM_H

#include "linalg/balance.h"

static inline size_t ls_spectrum_work(int n) {
  return ls_balance_work(n) + (size_t)n * (2 * n + 2);
}

/* Balances a in place. `values` receives n pairs (re, im), by falling modulus. */
bool ls_eigenvalues(int n, double *a, double *values, double *work);

/* Overwrites a with the quasi-triangular T of a = Z T Z^T. The caller balances a. */
bool ls_schur(int n, double *a, double *z, double *work);

#endif
