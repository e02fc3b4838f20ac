#include "linalg/tile.h"
#include <gsl/gsl_cblas.h>

/* AVX-512 has twice the registers of the other instruction sets. */
enum { TILE_WIDTH = PACK_SIZE == 8 ? 4 : 2 };

UNROLLED const lane *offset(const lane *addend, size_t by) { return addend ? addend + by : NULL; }

UNROLLED void tile_row(int height, int inner, int cols, const lane *a, const lane *b,
                       const lane *addend, lane *c) {
  int j = 0;
  for (; j + TILE_WIDTH <= cols; j += TILE_WIDTH)
    product_tile(height, TILE_WIDTH, inner, cols, a, b + j, offset(addend, j), c + j);
  for (; j + 2 <= cols; j += 2)
    product_tile(height, 2, inner, cols, a, b + j, offset(addend, j), c + j);
  if (j < cols)
    product_tile(height, 1, inner, cols, a, b + j, offset(addend, j), c + j);
}

UNROLLED void tiled_product(size_t rows, int inner, int cols, const lane *a, const lane *b,
                            const lane *addend, lane *c) {
  size_t i = 0;
  for (; i + 4 <= rows; i += 4)
    tile_row(4, inner, cols, a + i * inner, b, offset(addend, i * cols), c + i * cols);
  for (; i + 2 <= rows; i += 2)
    tile_row(2, inner, cols, a + i * inner, b, offset(addend, i * cols), c + i * cols);
  if (i < rows)
    tile_row(1, inner, cols, a + i * inner, b, offset(addend, i * cols), c + i * cols);
}

#if !LS_WIDE

/* Up to this size the operands stay in cache, and BLAS's packing costs more than it saves. */
enum { LARGEST_OWN_PRODUCT = 128 };

UNROLLED pack load(const double *from) { return *(const unaligned_pack *)from; }

/* A tile whose rows are `width` packs. The first `skip` columns have been stored already. */
UNROLLED void packed_tile(int height, int width, int skip, size_t inner, size_t cols,
                          const double *a, const double *b, const double *addend, double *c) {
  pack sum[4][TILE_WIDTH] = {0};
  for (size_t k = 0; k < inner; k++)
    for (int i = 0; i < height; i++)
      for (size_t j = 0; j < (size_t)width; j++)
        sum[i][j] =
            pack_fma(pack_of(a[i * inner + k]), load(b + k * cols + j * PACK_SIZE), sum[i][j]);
  for (int i = 0; i < height; i++)
    for (size_t j = 0; j < (size_t)width; j++) {
      size_t at = i * cols + j * PACK_SIZE;
      pack result = sum[i][j];
      if (addend)
        result += load(addend + at);
      if (skip == 0)
        *(unaligned_pack *)(c + at) = result;
      for (int k = skip; skip > 0 && k < PACK_SIZE; k++)
        c[at + k] = result[k];
    }
}

UNROLLED void packed_column(int width, int skip, size_t rows, int inner, int cols, const double *a,
                            const double *b, const double *addend, double *c) {
  size_t i = 0;
  for (; i + 4 <= rows; i += 4)
    packed_tile(4, width, skip, inner, cols, a + i * inner, b, offset(addend, i * cols),
                c + i * cols);
  for (; i < rows; i++)
    packed_tile(1, width, skip, inner, cols, a + i * inner, b, offset(addend, i * cols),
                c + i * cols);
}

static void packed_product(int rows, int inner, int cols, const double *a, const double *b,
                           const double *addend, double *c) {
  int j = 0;
  for (; j + TILE_WIDTH * PACK_SIZE <= cols; j += TILE_WIDTH * PACK_SIZE)
    packed_column(TILE_WIDTH, 0, rows, inner, cols, a, b + j, offset(addend, j), c + j);
  for (; j + 2 * PACK_SIZE <= cols; j += 2 * PACK_SIZE)
    packed_column(2, 0, rows, inner, cols, a, b + j, offset(addend, j), c + j);
  for (; j + PACK_SIZE <= cols; j += PACK_SIZE)
    packed_column(1, 0, rows, inner, cols, a, b + j, offset(addend, j), c + j);
  int last = cols - PACK_SIZE;
  if (j < cols)
    packed_column(1, j - last, rows, inner, cols, a, b + last, offset(addend, last), c + last);
}

UNROLLED void dot_rows(int height, size_t inner, const double *a, const double *x,
                       const double *addend, double *y) {
  pack partial[4] = {0};
  size_t packed = inner - inner % PACK_SIZE;
  for (size_t k = 0; k < packed; k += PACK_SIZE)
    for (int i = 0; i < height; i++)
      partial[i] = pack_fma(load(a + i * inner + k), load(x + k), partial[i]);
  for (int i = 0; i < height; i++) {
    double sum = pack_sum(partial[i]);
    for (size_t k = packed; k < inner; k++)
      sum = lane_fma(a[i * inner + k], x[k], sum);
    y[i] = addend ? sum + addend[i] : sum;
  }
}

static void vector_product(size_t rows, int inner, const double *a, const double *x,
                           const double *addend, double *y) {
  size_t i = 0;
  for (; i + 4 <= rows; i += 4)
    dot_rows(4, inner, a + i * inner, x, offset(addend, i), y + i);
  for (; i < rows; i++)
    dot_rows(1, inner, a + i * inner, x, offset(addend, i), y + i);
}

static void blas_product(int rows, int inner, int cols, const double *a, const double *b,
                         const double *addend, double *c) {
  if (addend && addend != c)
    lane_copy(c, addend, (size_t)rows * cols);
  cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, rows, cols, inner, 1, a, inner, b, cols,
              addend ? 1 : 0, c, cols);
}

#endif

void OWN(ls_product)(int rows, int inner, int cols, const void *a, const void *b,
                     const void *addend, void *c) {
  int square = rows == inner && inner == cols ? rows : 0;
  if (square == 2)
    tiled_product(2, 2, 2, a, b, addend, c);
  else if (square == 4)
    tiled_product(4, 4, 4, a, b, addend, c);
#if LS_WIDE
  else if (square == 6)
    tiled_product(6, 6, 6, a, b, addend, c);
  else if (square == 8)
    tiled_product(8, 8, 8, a, b, addend, c);
#else
  else if (cols == 1 && inner >= PACK_SIZE)
    vector_product(rows, inner, a, b, addend, c);
  else if (inner > LARGEST_OWN_PRODUCT && cols > 1)
    blas_product(rows, inner, cols, a, b, addend, c);
  else if (cols >= PACK_SIZE)
    packed_product(rows, inner, cols, a, b, addend, c);
#endif
  else
    tiled_product(rows, inner, cols, a, b, addend, c);
}
