/* Equations for the quasi-triangular matrices of the Schur form. Failure shows as NaN. */
#ifndef LS_TRIANGULAR_H
#define LS_TRIANGULAR_H

#include "linalg/dense.h"

static inline size_t ls_triangular_work(void) { return ls_solve_work(4); }

/* Overwrites c with the x of e x + x e = c. */
void ls_sylvester(int n, const double *e, double *c, double *work);

/* Overwrites t, as ls_schur gives it, with its principal square root. */
void ls_triangular_root(int n, double *t, double *work);

#endif
