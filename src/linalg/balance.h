/* Balancing: the units in which a matrix's entries can be compared with each other.
 *
 * The balanced matrix has the entries a_ij 2^(x_j - x_i). It is the same for A as for D A D^-1,
 * whatever the diagonal D, and also where A is triangular. LAPACK's balancing has neither property.
 */
#ifndef LS_BALANCE_H
#define LS_BALANCE_H

#include <stdbool.h>
#include <stddef.h>

/* The irreducible diagonal blocks, in an order that makes the matrix block upper triangular. */
typedef struct {
  int count;
  int *of;      /* the block of each coordinate */
  int *members; /* block b has those from starts[b] to starts[b + 1], in rising order */
  int *starts;
} ls_blocks;

typedef struct {
  ls_blocks blocks;
  double *exponent; /* x. The largest entry to the right of each block becomes 1. */
  double *log_size; /* log2 of the largest entry in each block */
} ls_balancing;

/* The results below live in a workspace of this many doubles. */
static inline size_t ls_balance_work(int n) { return (size_t)n * n + 10 * (size_t)n + 2; }

ls_blocks ls_find_blocks(int n, const double *a, double *work);

/* The entries must be finite. `a` may be the start of the workspace, and is then overwritten. */
ls_balancing ls_balance(int n, const double *a, double *work);

/* The same, for a workspace that starts with log2 |a_ij|. */
ls_balancing ls_balance_logarithms(int n, double *work);

/* Balances a in place with sign = 1, and undoes that with -1. The exponents are rounded, so that
 * the entries are not. */
void ls_rescale(int n, double *a, const double *exponent, int sign);

/* Whether `error` passes for rounding error in a: there are units in which it is that small beside
 * the largest entry of its own block, or too small to change anything by `harmless` within `time`.
 * Both hold magnitudes, and `error` is overwritten. */
bool ls_is_rounding_error(int n, const double *a, double *error, double time, double harmless,
                          double *work);

#endif
