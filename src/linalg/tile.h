/* The parts of the dense kernels that other *.simd.c files inline for small sizes. */
#ifndef LS_TILE_H
#define LS_TILE_H

#include "base/lane.h"
#include "linalg/dense.h"

/* The corner of c = a b + addend that is height x width, at most 4 x 4, summed in registers. */
UNROLLED void product_tile(int height, int width, size_t inner, size_t cols, const lane *a,
                           const lane *b, const lane *addend, lane *c) {
  lane sum[4][4];
  for (int i = 0; i < height; i++)
    for (int j = 0; j < width; j++)
      sum[i][j] = a[i * inner] * b[j];
  for (size_t k = 1; k < inner; k++)
    for (int i = 0; i < height; i++) {
      lane left = lane_in_register(a[i * inner + k]);
      for (int j = 0; j < width; j++)
        sum[i][j] = lane_fma(left, b[k * cols + j], sum[i][j]);
    }
  for (int i = 0; addend && i < height; i++)
    for (int j = 0; j < width; j++)
      sum[i][j] += addend[i * cols + j];
  for (int i = 0; i < height; i++)
    for (int j = 0; j < width; j++)
      c[i * cols + j] = sum[i][j];
}

UNROLLED void square_product(int n, const lane *a, const lane *b, const lane *addend, lane *c) {
  if (n == 2)
    product_tile(2, 2, 2, 2, a, b, addend, c);
  else
    OWN(ls_product)(n, n, n, a, b, addend, c);
}

/* The largest row sum. Rows with a NaN are passed over. */
UNROLLED lane row_norm(int n, const lane *a) {
  lane norm = lane_of(0);
  for (int i = 0; i < n; i++, a += n) {
    lane sum = lane_of(0);
    int j = 0;
#if !LS_WIDE
    double partial[PACK_SIZE] = {0};
    for (; j + PACK_SIZE <= n; j += PACK_SIZE)
      for (int k = 0; k < PACK_SIZE; k++)
        partial[k] += fabs(a[j + k]);
    for (int k = 0; j > 0 && k < PACK_SIZE; k++)
      sum += partial[k];
#endif
    for (; j < n; j++)
      sum += lane_abs(a[j]);
    norm = lane_max(sum, norm);
  }
  return norm;
}

#endif
