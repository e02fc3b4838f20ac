/* Products of sparse matrices with vectors. Both widths of a variant are the same. */
#include "linalg/sparse.h"
#include "base/lane.h"

enum { PACKS = LS_DIAGONAL_LENGTH / PACK_SIZE };

/* out += x a + y b, for the rows that are left. */
UNROLLED void add_rows(double *out, double x, const pack *a, double y, const pack *b, int left) {
  pack sums[PACKS];
  for (int k = 0; k < PACKS; k++)
    sums[k] = pack_fma(pack_of(x), a[k], pack_of(y) * b[k]);
  if (left >= LS_DIAGONAL_LENGTH)
    for (int k = 0; k < PACKS; k++)
      ((unaligned_pack *)out)[k] += sums[k];
  else
    for (int r = 0; r < left; r++)
      out[r] += sums[r / PACK_SIZE][r % PACK_SIZE];
}

UNROLLED void packed_product(const ls_packed *a, double complex factor, const double *x,
                             double *out, size_t stride, bool is_complex) {
  const ls_short_diagonal *next = a->diagonals, *first = a->diagonals;
  const double *values = a->values;
  const int *end = a->starts + 1;
  for (int left = a->rows; left > 0; left -= LS_DIAGONAL_LENGTH, out += LS_DIAGONAL_LENGTH) {
    pack re[PACKS] = {0}, im[PACKS] = {0};
    for (const ls_short_diagonal *last = first + *end++; next < last; next++) {
      const pack *entries = (const pack *)(values + (size_t)next->values * LS_DIAGONAL_LENGTH);
      const double *own = x + next->column;
      for (int k = 0; k < PACKS; k++) {
        re[k] = pack_fma(entries[k], ((const unaligned_pack *)own)[k], re[k]);
        if (is_complex)
          im[k] = pack_fma(entries[k], ((const unaligned_pack *)(own + stride))[k], im[k]);
      }
    }
    add_rows(out, creal(factor), re, -cimag(factor), im, left);
    if (is_complex)
      add_rows(out + stride, creal(factor), im, cimag(factor), re, left);
  }
}

void OWN(ls_add_packed_product)(const ls_packed *a, double complex factor, const double *x,
                                double *out, size_t stride) {
  if (stride)
    packed_product(a, factor, x, out, stride, true);
  else
    packed_product(a, factor, x, out, 0, false);
}

void OWN(ls_add_sparse_product)(const ls_sparse *a, size_t width, double factor,
                                const double *restrict x, double *restrict out) {
  for (int i = 0; width == 1 && i < a->rows; i++) {
    double sum = 0;
    for (int k = a->starts[i]; k < a->starts[i + 1]; k++)
      sum += a->values[k] * x[a->columns[k]];
    out[i] += factor * sum;
  }
  for (int i = 0; width > 1 && i < a->rows; i++, out += width)
    for (int k = a->starts[i]; k < a->starts[i + 1]; k++) {
      const double *row = x + a->columns[k] * width;
      double entry = factor * a->values[k];
      for (size_t j = 0; j < width; j++)
        out[j] += entry * row[j];
    }
}

UNROLLED void mix(size_t count, bool keeps, double keep, double complex factor,
                  const double *restrict x, double *restrict out, double *restrict out_im,
                  size_t stride) {
  double a = creal(factor), b = cimag(factor);
  for (size_t i = 0; !stride && i < count; i++)
    out[i] = (keeps ? keep * out[i] : 0) + a * x[i];
  for (size_t i = 0; stride && i < count; i++) {
    out[i] = (keeps ? keep * out[i] : 0) + (a * x[i] - b * x[stride + i]);
    out_im[i] = (keeps ? keep * out_im[i] : 0) + (a * x[stride + i] + b * x[i]);
  }
}

void OWN(ls_mix)(size_t count, double keep, double complex factor, const double *x, double *out,
                 size_t stride) {
  if (keep == 0)
    mix(count, false, 0, factor, x, out, out + stride, stride);
  else
    mix(count, true, keep, factor, x, out, out + stride, stride);
}
