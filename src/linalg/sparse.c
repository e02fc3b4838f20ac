#include "linalg/sparse.h"
#include "base/extremes.h"
#include <limits.h>
#include <math.h>
#include <stdlib.h>

static int by_place(const void *left, const void *right) {
  const ls_triplet *a = left, *b = right;
  return a->row != b->row ? a->row - b->row : a->column - b->column;
}

void ls_sort_triplets(ls_triplet *triplets, size_t count) {
  qsort(triplets, count, sizeof *triplets, by_place);
}

void ls_sparse_of_triplets(int rows, const ls_triplet *triplets, size_t count,
                           ls_sparse_writer *out) {
  size_t k = 0;
  for (int i = 0; i < rows; i++, ls_end_row(out))
    while (k < count && triplets[k].row == i) {
      double sum = triplets[k].value;
      for (k++; k < count && by_place(triplets + k - 1, triplets + k) == 0; k++)
        sum += triplets[k].value;
      ls_put_entry(out, triplets[k - 1].column, sum);
    }
}

void ls_sparse_of_dense(int rows, int cols, const double *entries, ls_sparse_writer *out) {
  for (int i = 0; i < rows; i++, ls_end_row(out))
    for (int j = 0; j < cols; j++)
      ls_put_entry(out, j, *entries++);
}

void ls_sparse_sum(double x, const ls_sparse *a, double y, const ls_sparse *b, bool is_absolute,
                   ls_sparse_writer *out) {
  for (int i = 0, k = 0, l = 0; i < a->rows; i++, ls_end_row(out))
    while (k < a->starts[i + 1] || l < b->starts[i + 1]) {
      int left = k < a->starts[i + 1] ? a->columns[k] : INT_MAX;
      int right = l < b->starts[i + 1] ? b->columns[l] : INT_MAX;
      double first = left <= right ? x * a->values[k++] : 0;
      double second = right <= left ? y * b->values[l++] : 0;
      ls_put_entry(out, left < right ? left : right,
                   is_absolute ? fabs(first) + fabs(second) : first + second);
    }
}

static int rising(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }

/* Gustavson's method. A column's mark is the last row that has reached it, from 1. */
void ls_sparse_product(const ls_sparse *a, const ls_sparse *b, double *work, size_t most,
                       ls_sparse_writer *out) {
  int *marks = memset(work + b->cols, 0, b->cols * sizeof(int)), *reached = marks + b->cols;
  for (int i = 0; i < a->rows && out->count <= most; i++, ls_end_row(out)) {
    size_t count = 0;
    for (int k = a->starts[i]; k < a->starts[i + 1]; k++)
      for (int l = b->starts[a->columns[k]]; l < b->starts[a->columns[k] + 1]; l++) {
        int j = b->columns[l];
        if (marks[j] != i + 1)
          marks[j] = i + 1, work[j] = 0, reached[count++] = j;
        work[j] += a->values[k] * b->values[l];
      }
    if (out->matrix)
      qsort(reached, count, sizeof(int), rising);
    for (size_t k = 0; k < count; k++)
      ls_put_entry(out, reached[k], work[reached[k]]);
  }
}

void ls_sparse_kron(const ls_sparse *a, const ls_sparse *b, ls_sparse_writer *out) {
  /* An upper bound will do. */
  if (!out->matrix)
    out->count = (size_t)a->starts[a->rows] * b->starts[b->rows];
  for (int i = 0; out->matrix && i < a->rows; i++)
    for (int j = 0; j < b->rows; j++, ls_end_row(out))
      for (int k = a->starts[i]; k < a->starts[i + 1]; k++)
        for (int l = b->starts[j]; l < b->starts[j + 1]; l++)
          ls_put_entry(out, a->columns[k] * b->cols + b->columns[l], a->values[k] * b->values[l]);
}

void ls_sparse_place(const ls_sparse *a, int rows, int cols, int top, int left,
                     ls_sparse_writer *out) {
  for (int i = -top; i < rows - top; i++, ls_end_row(out)) {
    bool is_inside = i >= 0 && i < a->rows;
    for (int k = is_inside ? a->starts[i] : 0; is_inside && k < a->starts[i + 1]; k++)
      if (a->columns[k] + left >= 0 && a->columns[k] + left < cols)
        ls_put_entry(out, a->columns[k] + left, a->values[k]);
  }
}

void ls_sparse_transpose(const ls_sparse *a, ls_sparse *out) {
  int *starts = memset(out->starts, 0, ((size_t)a->cols + 1) * sizeof(int));
  for (int k = 0; k < a->starts[a->rows]; k++)
    starts[a->columns[k]]++;
  for (int j = 0; j < a->cols; j++)
    starts[j + 1] += starts[j];
  for (int i = a->rows - 1; i >= 0; i--)
    for (int k = a->starts[i]; k < a->starts[i + 1]; k++) {
      int at = --starts[a->columns[k]];
      out->columns[at] = i, out->values[at] = a->values[k];
    }
}

int ls_sparse_find(const ls_sparse *a, int row, int column) {
  int low = a->starts[row], high = a->starts[row + 1], end = high;
  while (low < high) {
    int middle = low + (high - low) / 2;
    if (a->columns[middle] < column)
      low = middle + 1;
    else
      high = middle;
  }
  return low < end && a->columns[low] == column ? low : -1;
}

/* Recent values, by a hash. */
enum { REMEMBERED = 256 };

typedef struct {
  ls_packed *packed; /* NULL while counting */
  int diagonals, values;
  struct {
    uint64_t bits[LS_DIAGONAL_LENGTH];
    int index;
  } recent[REMEMBERED];
} packing;

static void put_diagonal(packing *p, int column, const double *values) {
  uint64_t bits[LS_DIAGONAL_LENGTH], hash = 0;
  memcpy(bits, values, sizeof bits);
  for (int r = 0; r < LS_DIAGONAL_LENGTH; r++)
    hash = (hash ^ hash >> 29 ^ bits[r] ^ bits[r] >> 40) * 0x9e3779b97f4a7c15U;
  size_t slot = hash >> 56;
  if (memcmp(p->recent[slot].bits, bits, sizeof bits) != 0) {
    memcpy(p->recent[slot].bits, bits, sizeof bits);
    p->recent[slot].index = p->values++;
    if (p->packed)
      memcpy(p->packed->values + (size_t)p->recent[slot].index * LS_DIAGONAL_LENGTH, bits,
             sizeof bits);
  }
  if (p->packed)
    p->packed->diagonals[p->diagonals] = (ls_short_diagonal){column, p->recent[slot].index};
  p->diagonals++;
}

static void pack_rows(const ls_sparse *a, int first, packing *p) {
  int count = (int)ls_fewer(LS_DIAGONAL_LENGTH, a->rows - first), next[LS_DIAGONAL_LENGTH];
  const int *ends = a->starts + first + 1;
  memcpy(next, ends - 1, count * sizeof(int));
  for (;;) {
    int column = INT_MAX;
    for (int r = 0; r < count; r++)
      column =
          next[r] < ends[r] && a->columns[next[r]] - r < column ? a->columns[next[r]] - r : column;
    if (column == INT_MAX)
      return;
    double values[LS_DIAGONAL_LENGTH] = {0};
    for (int r = 0; r < count; r++)
      if (next[r] < ends[r] && a->columns[next[r]] - r == column)
        values[r] = a->values[next[r]++];
    put_diagonal(p, column, values);
  }
}

ls_packed *ls_pack_sparse(const ls_sparse *a, ls_arena *arena) {
  int blocks = (a->rows + LS_DIAGONAL_LENGTH - 1) / LS_DIAGONAL_LENGTH;
  packing p = {0};
  for (int b = 0; b < blocks; b++)
    pack_rows(a, b * LS_DIAGONAL_LENGTH, &p);
  if (p.diagonals > a->starts[a->rows] / 2)
    return NULL;
  ls_packed *packed = ls_allocate(arena, 1, sizeof *packed);
  packed->rows = a->rows;
  packed->starts = ls_allocate(arena, (size_t)blocks + 1, sizeof(int));
  packed->diagonals = arena->reserve(arena, p.diagonals * sizeof(ls_short_diagonal));
  packed->values = arena->reserve(arena, (size_t)p.values * LS_DIAGONAL_LENGTH * sizeof(double));
  p = (packing){.packed = packed};
  for (int b = 0; b < blocks; b++) {
    pack_rows(a, b * LS_DIAGONAL_LENGTH, &p);
    packed->starts[b + 1] = p.diagonals;
  }
  return packed;
}
