/* Real sparse matrices, by compressed rows. */
#ifndef LS_SPARSE_H
#define LS_SPARSE_H

#include "base/arena.h"
#include "base/isa.h"
#include <complex.h>
#include <stdint.h>

/* Row i has the entries from starts[i] up to starts[i + 1], by rising column. None is 0. */
typedef struct {
  int rows, cols;
  int *starts, *columns;
  double *values;
} ls_sparse;

/* An operation runs twice: to count the entries, and then to fill a matrix of that size. */
typedef struct {
  ls_sparse *matrix; /* NULL while counting */
  size_t count;
  int row;
} ls_sparse_writer;

static inline void ls_put_entry(ls_sparse_writer *out, int column, double value) {
  if (out->matrix && value != 0)
    out->matrix->columns[out->count] = column, out->matrix->values[out->count] = value;
  out->count += value != 0;
}

static inline void ls_end_row(ls_sparse_writer *out) {
  if (out->matrix)
    out->matrix->starts[++out->row] = (int)out->count;
}

typedef struct {
  int row, column;
  double value;
} ls_triplet;

void ls_sort_triplets(ls_triplet *triplets, size_t count);

/* Of sorted triplets. Those at one place add up. */
void ls_sparse_of_triplets(int rows, const ls_triplet *triplets, size_t count,
                           ls_sparse_writer *out);
void ls_sparse_of_dense(int rows, int cols, const double *entries, ls_sparse_writer *out);

/* x a + y b, or with `is_absolute` the sum of their magnitudes. */
void ls_sparse_sum(double x, const ls_sparse *a, double y, const ls_sparse *b, bool is_absolute,
                   ls_sparse_writer *out);

/* `work` has two numbers for each column of b. It gives up past `most` entries. */
void ls_sparse_product(const ls_sparse *a, const ls_sparse *b, double *work, size_t most,
                       ls_sparse_writer *out);
void ls_sparse_kron(const ls_sparse *a, const ls_sparse *b, ls_sparse_writer *out);

/* Moves a into a matrix of another size; what falls outside is cut off. */
void ls_sparse_place(const ls_sparse *a, int rows, int cols, int top, int left,
                     ls_sparse_writer *out);

/* `out` has room for the entries of a. */
void ls_sparse_transpose(const ls_sparse *a, ls_sparse *out);

/* The place of an entry among the values, or -1. */
int ls_sparse_find(const ls_sparse *a, int row, int column);

/* The same matrix for products with one vector: eight rows at a time, by short diagonals, so that
 * no entry of the vector has to be gathered. Equal diagonals share their values. */
enum { LS_DIAGONAL_LENGTH = 8 };

typedef struct {
  int column, values; /* of its first row, which may lie outside the matrix; an index */
} ls_short_diagonal;

typedef struct {
  int rows;
  int *starts;
  ls_short_diagonal *diagonals;
  double *values;
} ls_packed;

/* Gives NULL if the diagonals would be mostly zeros. */
ls_packed *ls_pack_sparse(const ls_sparse *a, ls_arena *arena);

/* out += factor a x. Imaginary parts lie `stride` after the real ones; 0 means that there are none.
 * x has LS_DIAGONAL_LENGTH finite numbers on either side. */
typedef void ls_add_packed_product_kernel(const ls_packed *a, double complex factor,
                                          const double *x, double *out, size_t stride);
LS_DECLARE_KERNEL(ls_add_packed_product)

/* out += factor a x, for an x of `width` columns. */
typedef void ls_add_sparse_product_kernel(const ls_sparse *a, size_t width, double factor,
                                          const double *x, double *out);
LS_DECLARE_KERNEL(ls_add_sparse_product)

/* out = keep out + factor x, with imaginary parts as above. A `keep` of 0 does not read out. */
typedef void ls_mix_kernel(size_t count, double keep, double complex factor, const double *x,
                           double *out, size_t stride);
LS_DECLARE_KERNEL(ls_mix)

#endif
