/* Pivots that do not depend on the scales of the rows and columns. */
#ifndef LS_PIVOTS_H
#define LS_PIVOTS_H

#include "linalg/balance.h"

static inline size_t ls_pivots_work(int n) { return ls_balance_work(n) + 6 * (size_t)n; }

/* Gives the row exchanges, as ls_factor does, for an A whose entries are `stride` apart. False
 * means that A is singular to working precision, or not finite. */
bool ls_choose_pivots(int n, const double *a, size_t stride, double *pivots, double *work);

#endif
