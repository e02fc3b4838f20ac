/* Products of sparse matrices with vectors. Both widths of a variant are the same. */
#include "linalg/sparse.h"
#include "base/lane.h"

typedef double diagonal __attribute__((vector_size(8 * LS_DIAGONAL_LENGTH), may_alias, aligned(8)));

#ifdef __FMA__
#define MULTIPLY_ADD(a, b, c) _mm256_fmadd_pd(a, b, c)
#else
#define MULTIPLY_ADD(a, b, c) ((a) * (b) + (c))
#endif

UNROLLED void add_rows(double *out, const diagonal *sum, int count) {
  if (count >= LS_DIAGONAL_LENGTH)
    *(diagonal *)out += *sum;
  else
    for (int r = 0; r < count; r++)
      out[r] += (*sum)[r];
}

UNROLLED void packed_product(const ls_packed *a, double complex factor, const double *x,
                             double *out, size_t stride, bool is_complex) {
  const diagonal *values = (const diagonal *)a->values;
  const ls_short_diagonal *next = a->diagonals;
  const int *end = a->starts + 1;
  for (int left = a->rows; left > 0; left -= LS_DIAGONAL_LENGTH, out += LS_DIAGONAL_LENGTH) {
    diagonal re = {0}, im = {0};
    for (const ls_short_diagonal *last = a->diagonals + *end++; next < last; next++) {
      diagonal entries = values[next->values];
      re = MULTIPLY_ADD(entries, *(const diagonal *)(x + next->column), re);
      if (is_complex)
        im = MULTIPLY_ADD(entries, *(const diagonal *)(x + stride + next->column), im);
    }
    diagonal sum = is_complex ? creal(factor) * re - cimag(factor) * im : creal(factor) * re;
    add_rows(out, &sum, left);
    if (is_complex) {
      sum = creal(factor) * im + cimag(factor) * re;
      add_rows(out + stride, &sum, left);
    }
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
