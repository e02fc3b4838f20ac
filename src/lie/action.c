#include "lie/action.h"
#include "base/extremes.h"
#include <math.h>

/* glibc 2.36 defines it for GCC only. */
#ifndef CMPLX
#define CMPLX(x, y) __builtin_complex((double)(x), (double)(y))
#endif

enum { PADDING = LS_DIAGONAL_LENGTH, WORK_PER_POLL = 1 << 24 };

static size_t imaginary_stride(const ls_action *self) { return self->is_complex ? self->n : 0; }

static size_t size_of(const ls_action *self) { return (1 + self->has_rates) * self->layer; }

static size_t padded(size_t count) { return (count + PADDING - 1) / PADDING * PADDING + PADDING; }

static int root_of(int *parents, int i) {
  for (; parents[i] != i; i = parents[i])
    parents[i] = parents[parents[i]];
  return i;
}

static void find_groups(ls_action *self, ls_arena *arena) {
  int *parents = self->groups = ls_allocate(arena, self->n, sizeof(int));
  for (int i = 0; i < self->n; i++)
    parents[i] = i;
  for (const ls_operator *o = self->operators; o < self->operators + self->count; o++)
    for (int row = 0; o->kind == LS_MATRIX_OPERATOR && !o->is_forcing && row < self->n; row++) {
      int i = row / o->inner % o->matrix.rows;
      for (int k = o->matrix.starts[i]; k < o->matrix.starts[i + 1]; k++) {
        int a = root_of(parents, row),
            b = root_of(parents, row + (o->matrix.columns[k] - i) * o->inner);
        parents[a > b ? a : b] = a > b ? b : a;
      }
    }
  /* A parent comes before its child, and so has its number by then. */
  for (int i = 0; i < self->n; i++)
    parents[i] = parents[i] == i ? self->group_count++ : parents[parents[i]];
  self->group_sums = ls_allocate(arena, 3 * (size_t)self->group_count, sizeof(double));
}

double *ls_action_init(ls_action *self, size_t room, ls_arena *arena) {
  ls_operator *o = self->operators;
  for (int k = 0; k < self->count; k++) {
    for (int i = 0; i < o[k].count; i++)
      o[k].vectors =
          o[k].operands[i]->vectors > o[k].vectors ? o[k].operands[i]->vectors : o[k].vectors;
    o[k].vectors +=
        o[k].kind >= LS_EXP_OPERATOR ? LS_SERIES_VECTORS : o[k].kind == LS_PRODUCT_OPERATOR;
    if (o[k].places) {
      size_t entries = o[k].matrix.starts[o[k].matrix.rows];
      o[k].matrix.values = ls_allocate(arena, (1 + self->has_rates) * entries, sizeof(double));
      o[k].rates = o[k].matrix.values + entries;
    }
  }
  self->layer = (size_t)(1 + self->is_complex) * self->n;
  self->stride = padded(size_of(self));
  size_t count = 2 + o[self->count - 1].vectors;
  double *block = ls_allocate(arena, padded(room) + count * self->stride, sizeof(double));
  self->vectors = block + padded(room);
  /* The room for coefficients also serves to bound a varying matrix. */
  if (self->has_functions)
    self->series =
        arena->reserve(arena, (size_t)ls_greater(2.0 * self->n, LS_SERIES_ROOM) * sizeof(double));
  if (self->has_functions)
    find_groups(self, arena);
  return block;
}

static double complex coefficient(const double *coordinates, const ls_operator *o, size_t i) {
  return coordinates[o->first + 2 * i] + I * coordinates[o->first + 2 * i + 1];
}

static double norm_of(ls_rectangle x) {
  return fabs(creal(x.centre)) + x.real + fabs(cimag(x.centre)) + x.imaginary;
}

ls_rectangle ls_range_of_sum(const ls_action *self, const ls_operator *o, double products) {
  ls_rectangle sum = {0, products > 0 ? products : 0, products > 0 ? products : 0};
  double shift = 0;
  for (int i = 0; i < o->count; i++) {
    double complex c = coefficient(self->coordinates, o, i);
    ls_rectangle x = c == 0 || (products >= 0 && o->operands[i]->kind == LS_PRODUCT_OPERATOR)
                         ? (ls_rectangle){0}
                         : o->operands[i]->range;
    sum.centre += c * x.centre;
    sum.real += fabs(creal(c)) * x.real + fabs(cimag(c)) * x.imaginary;
    sum.imaginary += fabs(cimag(c)) * x.real + fabs(creal(c)) * x.imaginary;
    shift += o->operands[i]->kind == LS_IDENTITY_OPERATOR ? creal(c) : 0;
  }
  return o->is_skew ? (ls_rectangle){shift + I * cimag(sum.centre), 0, sum.imaginary} : sum;
}

/* That of an inverse or a logarithm is a guess. The series that use a range check their terms. */
static ls_rectangle range_of(const ls_action *self, const ls_operator *o) {
  ls_rectangle x = o->count > 0 ? o->operands[0]->range : (ls_rectangle){0};
  double norm = 1;
  switch (o->kind) {
  case LS_IDENTITY_OPERATOR: return (ls_rectangle){1, 0, 0};
  case LS_HALF_OPERATOR: return (ls_rectangle){0.5, 0.5, 0};
  case LS_MATRIX_OPERATOR:
    return o->is_forcing ? x
           : o->places   ? ls_bound_range(&o->matrix, self->units, self->series)
                         : o->range;
  case LS_SUM_OPERATOR: return ls_range_of_sum(self, o, -1);
  case LS_PRODUCT_OPERATOR: norm = norm_of(x) * norm_of(o->operands[1]->range); break;
  case LS_EXP_OPERATOR: norm = exp(creal(x.centre) + x.real); break;
  case LS_INVERSE_OPERATOR: norm = 2 / cabs(x.centre); break;
  case LS_LOG_OPERATOR: norm = cabs(clog(x.centre)) + 2 * (x.real + x.imaginary) / cabs(x.centre);
  }
  return (ls_rectangle){0, norm, norm};
}

void ls_action_prepare(ls_action *self, const double *coordinates, const double *rates) {
  self->coordinates = coordinates, self->rates = rates;
  for (ls_operator *o = self->operators; o < self->operators + self->count; o++) {
    for (int k = 0; o->places && k < o->matrix.starts[o->matrix.rows]; k++) {
      int at = o->first + (int)o->places[k] - 1;
      o->matrix.values[k] = coordinates[at];
      if (self->has_rates)
        o->rates[k] = rates[at];
    }
    if (self->has_functions)
      o->range = range_of(self, o);
  }
}

void ls_mix_vectors(const ls_action *self, double keep, ls_factor factor, const double *x,
                    double *out) {
  ls_mix_kernel *mix = ls_mix(false);
  size_t stride = imaginary_stride(self), layer = self->layer;
  mix(self->n, keep, factor.value, x, out, stride);
  if (self->has_rates)
    mix(self->n, keep, factor.value, x + layer, out + layer, stride);
  if (self->has_rates && factor.rate != 0)
    mix(self->n, 1, factor.rate, x, out + layer, stride);
}

/* On one layer, with the matrix or with its rates. */
static void add_product(const ls_action *self, const ls_operator *o, const ls_sparse *a,
                        double complex factor, const double *x, double *out) {
  size_t stride = imaginary_stride(self), size = (size_t)a->rows * o->inner;
  double parts[2][2] = {{creal(factor), -cimag(factor)}, {cimag(factor), creal(factor)}};
  for (int block = 0; factor != 0 && block < o->outer; block++, x += size, out += size) {
    if (o->packed)
      ls_add_packed_product(false)(o->packed, factor, x, out, stride);
    for (size_t i = 0; !o->packed && i <= self->is_complex; i++)
      for (size_t j = 0; j <= self->is_complex; j++)
        if (parts[i][j] != 0)
          ls_add_sparse_product(false)(a, o->inner, parts[i][j], x + j * stride, out + i * stride);
  }
}

static ls_status add_matrix(ls_action *self, const ls_operator *o, ls_factor factor,
                            const double *x, double *out) {
  add_product(self, o, &o->matrix, factor.value, x, out);
  if (self->has_rates) {
    ls_sparse rates = o->matrix;
    rates.values = o->rates;
    add_product(self, o, &o->matrix, factor.value, x + self->layer, out + self->layer);
    add_product(self, o, &o->matrix, factor.rate, x, out + self->layer);
    add_product(self, o, &rates, o->places ? factor.value : 0, x, out + self->layer);
  }
  self->work += (int64_t)o->matrix.starts[o->matrix.rows] * o->outer * o->inner + self->n + 64;
  if (self->work < WORK_PER_POLL)
    return LS_OK;
  self->work = 0;
  return self->poll(self);
}

/* The halves are those of all the real numbers, so the factor is real. */
static void add_half(const ls_action *self, const ls_operator *o, ls_factor factor, const double *x,
                     double *out) {
  size_t half = self->layer / 2, from = o->first ? half : 0, layer = self->layer;
  for (size_t i = from; i < from + half; i++) {
    out[i] += creal(factor.value) * x[i];
    if (self->has_rates)
      out[layer + i] += creal(factor.value) * x[layer + i] + creal(factor.rate) * x[i];
  }
}

static double *cleared(const ls_action *self, int index) {
  return memset(ls_action_vector(self, index), 0, size_of(self) * sizeof(double));
}

ls_status ls_add_terms(ls_action *self, const ls_operator *o, bool only_products, ls_factor factor,
                       const double *x, double *out, int free) {
  ls_status status = LS_OK;
  for (int i = 0; i < o->count && status == LS_OK; i++) {
    double complex c = coefficient(self->coordinates, o, i);
    ls_factor own = {factor.value * c, 0};
    if (self->has_rates)
      own.rate = factor.rate * c + factor.value * coefficient(self->rates, o, i);
    if ((own.value != 0 || own.rate != 0) &&
        (!only_products || o->operands[i]->kind == LS_PRODUCT_OPERATOR))
      status = ls_add_applied(self, o->operands[i], own, x, out, free);
  }
  return status;
}

ls_status ls_add_applied(ls_action *self, const ls_operator *o, ls_factor factor, const double *x,
                         double *out, int free) {
  ls_status status = LS_OK;
  switch (o->kind) {
  case LS_IDENTITY_OPERATOR: ls_mix_vectors(self, 1, factor, x, out); return LS_OK;
  case LS_HALF_OPERATOR: add_half(self, o, factor, x, out); return LS_OK;
  case LS_MATRIX_OPERATOR: return add_matrix(self, o, factor, x, out);
  case LS_SUM_OPERATOR: return ls_add_terms(self, o, false, factor, x, out, free);
  case LS_PRODUCT_OPERATOR: {
    double *middle = cleared(self, free);
    status = ls_add_applied(self, o->operands[1], (ls_factor){1, 0}, x, middle, free + 1);
    return status == LS_OK ? ls_add_applied(self, o->operands[0], factor, middle, out, free + 1)
                           : status;
  }
  default: return ls_add_function(self, o, factor, x, out, free);
  }
}

ls_status ls_action_apply(ls_action *self) {
  return ls_add_applied(self, self->operators + self->count - 1, (ls_factor){1, 0}, self->vectors,
                        cleared(self, 1), 2);
}

/* Only the real parts are used, for the magnitudes of whole entries. */
static void add_magnitudes(const ls_action *self, const ls_operator *o, double factor,
                           const double *x, double *out, int free) {
  const ls_sparse *a = &o->matrix;
  size_t inner = o->inner;
  if (o->kind == LS_SUM_OPERATOR) {
    for (int i = 0; i < o->count; i++)
      add_magnitudes(self, o->operands[i], factor * cabs(coefficient(self->coordinates, o, i)), x,
                     out, free);
  } else if (o->kind == LS_PRODUCT_OPERATOR) {
    add_magnitudes(self, o->operands[1], 1, x, cleared(self, free), free + 1);
    add_magnitudes(self, o->operands[0], factor, ls_action_vector(self, free), out, free + 1);
  } else if (o->kind != LS_MATRIX_OPERATOR) {
    ls_mix(false)(self->n, 1, factor, x, out, 0);
  }
  for (int block = 0; o->kind == LS_MATRIX_OPERATOR && block < o->outer;
       block++, x += a->rows * inner)
    for (int i = 0; i < a->rows; i++, out += inner)
      for (int k = a->starts[i]; k < a->starts[i + 1]; k++)
        for (size_t j = 0; j < inner; j++)
          out[j] += factor * fabs(a->values[k]) * x[a->columns[k] * inner + j];
}

void ls_action_magnitudes(ls_action *self) {
  double *x = self->vectors, *out = cleared(self, 1);
  for (int i = 0; i < self->n; i++)
    x[i] = fabs(x[i]) + (self->is_complex ? fabs(x[self->n + i]) : 0);
  add_magnitudes(self, self->operators + self->count - 1, 1, x, out, 2);
  memmove(out + imaginary_stride(self), out, self->n * sizeof(double));
}
