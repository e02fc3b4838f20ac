#include "linalg/eigen.h"
#include <math.h>

typedef double complex number;

/* Fortran passes the lengths of strings last. */
void dsyevd_(const char *, const char *, const int *, double *, const int *, double *, double *,
             const int *, int *, const int *, int *, size_t, size_t);
void zheevd_(const char *, const char *, const int *, number *, const int *, double *, number *,
             const int *, double *, const int *, int *, const int *, int *, size_t, size_t);
void dgeev_(const char *, const char *, const int *, double *, const int *, double *, double *,
            double *, const int *, double *, const int *, double *, const int *, int *, size_t,
            size_t);
void zgeev_(const char *, const char *, const int *, number *, const int *, number *, number *,
            const int *, number *, const int *, number *, const int *, double *, int *, size_t,
            size_t);
void zgees_(const char *, const char *, void *, const int *, number *, const int *, int *, number *,
            number *, const int *, number *, const int *, double *, int *, int *, size_t, size_t);
void zgetrf_(const int *, const int *, number *, const int *, int *, int *);
void zgeqrf_(const int *, const int *, number *, const int *, number *, number *, const int *,
             int *);
void zungqr_(const int *, const int *, const int *, number *, const int *, const number *, number *,
             const int *, int *);

enum { WORK_PER_ROW = 128 };

/* OpenBLAS's kernels read a little past the end of a matrix. */
static void *room(ls_arena *arena, int n, size_t count, size_t size) {
  return ls_allocate(arena, count + 4 * (size_t)n + 16, size);
}

static double *real_parts(int n, const number *a, ls_arena *arena) {
  double *real = room(arena, n, (size_t)n * n, sizeof(double));
  for (size_t at = 0; at < (size_t)n * n; at++)
    real[at] = creal(a[at]);
  return real;
}

static bool hermitian(int n, number *a, bool is_real, number *values, ls_arena *arena) {
  int info, size = 2 * n * n + WORK_PER_ROW * n, integers = 5 * n + 3;
  double *found = room(arena, n, n, sizeof(double)), *work = room(arena, n, size, sizeof(double));
  int *indices = room(arena, n, integers, sizeof(int));
  if (is_real) {
    double *real = real_parts(n, a, arena);
    dsyevd_("V", "U", &n, real, &n, found, work, &size, indices, &integers, &info, 1, 1);
    for (size_t at = 0; at < (size_t)n * n; at++)
      a[at] = real[at];
  } else {
    int own = size - n * n;
    zheevd_("V", "U", &n, a, &n, found, room(arena, n, own, sizeof(number)), &own, work, &size,
            indices, &integers, &info, 1, 1);
  }
  for (int i = 0; i < n; i++)
    values[i] = found[i];
  return info == 0;
}

/* A pair's vectors come as the real and the imaginary part of the first. */
static bool real_general(int n, number *a, number *values, ls_arena *arena) {
  int info, size = WORK_PER_ROW * n;
  double *re = room(arena, n, 2 * (size_t)n, sizeof(double)), *im = re + n;
  double *vectors = room(arena, n, (size_t)n * n, sizeof(double));
  dgeev_("N", "V", &n, real_parts(n, a, arena), &n, re, im, vectors, &n, vectors, &n,
         room(arena, n, size, sizeof(double)), &size, &info, 1, 1);
  for (size_t j = 0; info == 0 && j < (size_t)n; j++) {
    const double *first = vectors + (j - (im[j] < 0)) * n;
    values[j] = re[j] + I * im[j];
    for (int i = 0; i < n; i++)
      a[j * n + i] = im[j] == 0 ? first[i] : first[i] + copysign(1, im[j]) * I * first[n + i];
  }
  return info == 0;
}

bool ls_eigen(int n, number *a, bool is_real, ls_matrix_class class, number *values,
              ls_arena *arena) {
  if (class == LS_HERMITIAN)
    return hermitian(n, a, is_real, values, arena);
  if (class == LS_GENERAL_MATRIX && is_real)
    return real_general(n, a, values, arena);
  int info, unused, size = WORK_PER_ROW * n;
  number *vectors = room(arena, n, (size_t)n * n, sizeof(number));
  number *work = room(arena, n, size, sizeof(number));
  double *real_work = room(arena, n, 2 * (size_t)n, sizeof(double));
  /* The Schur form of a unitary matrix is diagonal. */
  if (class == LS_UNITARY)
    zgees_("V", "N", NULL, &n, a, &n, &unused, values, vectors, &n, work, &size, real_work, NULL,
           &info, 1, 1);
  else
    zgeev_("N", "V", &n, a, &n, values, vectors, &n, vectors, &n, work, &size, real_work, &info, 1,
           1);
  memcpy(a, vectors, (size_t)n * n * sizeof(number));
  return info == 0;
}

static number scaled(number z, int exponent) {
  return ldexp(creal(z), exponent) + I * ldexp(cimag(z), exponent);
}

/* The exponent is kept apart, since a part of the product may overflow where the whole does not. */
number ls_complex_determinant(int n, number *a, ls_arena *arena) {
  int info, exponent = 0, *pivots = room(arena, n, n, sizeof(int));
  zgetrf_(&n, &n, a, &n, pivots, &info);
  number product = 1;
  for (int i = 0, shift; i < n; i++, exponent += shift) {
    product *= a[(size_t)i * n + i] * (pivots[i] == i + 1 ? 1 : -1);
    (void)frexp(cabs(product), &shift);
    product = scaled(product, -shift);
  }
  return scaled(product, exponent);
}

void ls_complex_qr(int rows, int cols, number *a, number *r, ls_arena *arena) {
  int count = rows < cols ? rows : cols, size = WORK_PER_ROW / 2 * cols, info;
  number *tau = room(arena, 0, count, sizeof(number)), *work = room(arena, 0, size, sizeof(number));
  zgeqrf_(&rows, &cols, a, &rows, tau, work, &size, &info);
  for (size_t j = 0; j < (size_t)cols; j++)
    for (size_t i = 0; i < (size_t)count; i++)
      r[j * count + i] = i > j ? 0 : a[j * rows + i] * copysign(1, creal(a[i * rows + i]));
  double *signs = room(arena, 0, count, sizeof(double));
  for (size_t j = 0; j < (size_t)count; j++)
    signs[j] = copysign(1, creal(a[j * rows + j]));
  zungqr_(&rows, &count, &count, a, &rows, tau, work, &size, &info);
  for (size_t at = 0; at < (size_t)rows * count; at++)
    a[at] *= signs[at / rows];
}
