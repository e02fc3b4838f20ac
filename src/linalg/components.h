/* Which rows of a square sparse matrix depend on which. */
#ifndef LS_COMPONENTS_H
#define LS_COMPONENTS_H

#include "linalg/sparse.h"

/* Numbers the strongly connected components from 0, each after all that it depends on. `work` has
 * four integers for each row. */
void ls_find_components(const ls_sparse *a, double *components, int *work);

/* For each entry of a nonnegative matrix that leads from one component into another, a triplet of
 * the latter, the former, and the entry's share of its row. `slowest` is added to each row. Gives
 * their count, and sorts them. */
size_t ls_find_feeds(const ls_sparse *a, const double *components, const double *units,
                     double slowest, ls_triplet *feeds);

#endif
