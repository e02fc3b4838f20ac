/* Eigenvalues and the Schur form, over GSL. False means no convergence, or no memory. */
#ifndef LS_SPECTRUM_H
#define LS_SPECTRUM_H

#include <stdbool.h>

/* Destroys a. `values` receives n pairs (re, im), by falling modulus. */
bool ls_eigenvalues(int n, double *a, double *values);

/* Overwrites a with the quasi-triangular T of a = Z T Z^T. */
bool ls_schur(int n, double *a, double *z, double *values);

/* Overwrites c with the x of e x + x e = c, for a quasi-triangular e. */
void ls_sylvester(int n, const double *e, double *c);

#endif
