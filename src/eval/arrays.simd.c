/* A loop is interpreted strip by strip, so that its slots stay in the cache. */
#include "eval/arrays.h"
#include "base/lane.h"
#include "tape/array.h"
#include "tape/elementary.h"

static void load(const ls_instruction *in, const ls_program *program, const double *r,
                 ptrdiff_t first, ptrdiff_t count, double *restrict out) {
  const double *from = (in->inner ? program->constants : r) + in->a;
  ptrdiff_t stride = in->b;
  if (in->c != LS_NONE)
    for (ptrdiff_t i = 0; i < count; i++)
      out[i] = from[program->lists[in->c + first + i]];
  else if (stride == 1)
    memcpy(out, from + first, count * sizeof(double));
  else if (stride == 0)
    for (ptrdiff_t i = 0; i < count; i++)
      out[i] = *from;
  else
    for (ptrdiff_t i = 0; i < count; i++)
      out[i] = from[(first + i) * stride];
}

#define EACH(formula)                                                                              \
  for (int i = 0; i < count; i++)                                                                  \
    out[i] = formula;                                                                              \
  break

UNROLLED void call(int elementary, int count, const double *a, const double *b,
                   double *restrict out) {
  switch (elementary) {
  case LS_SQRT: EACH(sqrt(a[i]));
  case LS_ABS: EACH(fabs(a[i]));
  case LS_MIN: EACH(b[i] < a[i] ? b[i] : a[i]);
  case LS_MAX: EACH(a[i] < b[i] ? b[i] : a[i]);
  case LS_LESS: EACH(a[i] < b[i] ? 1.0 : 0.0);
  case LS_AT_MOST: EACH(a[i] <= b[i] ? 1.0 : 0.0);
  default: EACH(ls_elementaries[elementary].evaluate(a[i], b[i]));
  }
}

UNROLLED void compute(const ls_instruction *in, const double *const *slots, int count,
                      double *restrict out) {
  const double *a = slots[in->a], *b = in->b == LS_NONE ? a : slots[in->b];
  switch (in->op) {
  case LS_ADD: EACH(a[i] + b[i]);
  case LS_SUBTRACT: EACH(a[i] - b[i]);
  case LS_MULTIPLY: EACH(a[i] * b[i]);
  case LS_DIVIDE: EACH(a[i] / b[i]);
  case LS_NEGATE: EACH(-a[i]);
  case LS_CALL: call(in->c, count, a, b, out); break;
  default: EACH(a[i] > 0 ? b[i] : slots[in->c][i]);
  }
}

UNROLLED void add_at(double *restrict sum, ptrdiff_t stride, const double *part, int count) {
  if (stride == 1)
    for (int i = 0; i < count; i++)
      sum[i] += part[i];
  else
    for (int i = 0; i < count; i++)
      sum[i * stride] += part[i];
}

UNROLLED void add_up(double *restrict partial, const double *part, int count) {
  int i = 0;
  for (; i + LS_PARTIAL_SUMS <= count; i += LS_PARTIAL_SUMS)
    for (int k = 0; k < LS_PARTIAL_SUMS; k++)
      partial[k] += part[i + k];
  for (int k = 0; i + k < count; k++)
    partial[k] += part[i + k];
}

static void run_loop(const ls_instruction *loop, const ls_program *program, double *r) {
  double *strips = r + program->work;
  /* A slot points at its strip, or at where a load finds its entries side by side. */
  const double **slots = (const double **)(strips + (size_t)loop->b * LS_STRIP);
  for (ptrdiff_t first = 0; first < loop->rows; first += LS_STRIP) {
    int count = loop->rows - first < LS_STRIP ? (int)(loop->rows - first) : LS_STRIP;
    for (const ls_instruction *in = loop + 1; in <= loop + loop->a; in++) {
      if (in->op == LS_STORE) {
        memcpy(r + in->out + first, slots[in->a], count * sizeof(double));
      } else if (in->op == LS_ADD_AT) {
        add_at(r + in->out + first * in->b, in->b, slots[in->a], count);
      } else if (in->op == LS_TOTAL) {
        double *p = strips + (size_t)in->b * LS_STRIP;
        if (first == 0)
          memset(p, 0, LS_PARTIAL_SUMS * sizeof(double));
        add_up(p, slots[in->a], count);
        r[in->out] = (p[0] + p[2]) + (p[1] + p[3]);
      } else if (in->op == LS_LOAD && in->b == 1 && in->c == LS_NONE) {
        slots[in->out] = (in->inner ? program->constants : r) + in->a + first;
      } else {
        double *out = strips + (size_t)in->out * LS_STRIP;
        if (in->op != LS_LOAD)
          compute(in, slots, count, out);
        else if (first == 0 || in->b != 0 || in->c != LS_NONE)
          load(in, program, r, first, count, out);
        slots[in->out] = out;
      }
    }
  }
}

/* See roll.c for the table. Several sums go side by side, since each addition waits for the last.
 */
static void run_sums(const ls_instruction *in, const int *table, double *r) {
  typedef double numbers __attribute__((vector_size(8 * LS_SUMS_AT_ONCE)));
  typedef uint64_t bits __attribute__((vector_size(8 * LS_SUMS_AT_ONCE)));
  typedef uint32_t row __attribute__((vector_size(4 * LS_SUMS_AT_ONCE), aligned(4), may_alias));
  const double *terms = r + in->a;
  for (int first = 0; first < in->rows; first += LS_SUMS_AT_ONCE) {
    numbers sum = -(numbers){0};
    const uint32_t *at = (const uint32_t *)table + LS_SUMS_AT_ONCE;
    for (table += LS_SUMS_AT_ONCE * (1 + (size_t)*table); at < (const uint32_t *)table;
         at += LS_SUMS_AT_ONCE) {
      numbers term = {terms[at[0] / 2], terms[at[1] / 2], terms[at[2] / 2], terms[at[3] / 2]};
      sum += (numbers)((bits)term ^ __builtin_convertvector(*(const row *)at, bits) << 63);
    }
    for (int k = 0; k < LS_SUMS_AT_ONCE && first + k < in->rows; k++)
      r[in->out + first + k] = sum[k];
  }
}

void OWN(ls_run_array)(const ls_instruction *in, const ls_program *program, double *r) {
  if (in->op == LS_LOOP)
    run_loop(in, program, r);
  else if (in->op == LS_SUMS)
    run_sums(in, program->lists + in->c, r);
  else
    load(in, program, r, 0, in->rows, r + in->out);
}
