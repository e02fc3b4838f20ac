/* A formula of large matrices, applied to a vector by products with vectors alone. */
#ifndef LS_ACTION_H
#define LS_ACTION_H

#include "base/status.h"
#include "linalg/numerical_range.h"

typedef enum {
  LS_IDENTITY_OPERATOR,
  LS_MATRIX_OPERATOR,
  LS_HALF_OPERATOR, /* keeps q if `first` is 0, and else p */
  LS_SUM_OPERATOR,
  LS_PRODUCT_OPERATOR,
  LS_EXP_OPERATOR,
  LS_INVERSE_OPERATOR,
  LS_LOG_OPERATOR
} ls_operator_kind;

/* The numbers that vary are in one vector of coordinates. From `first` on, a sum has there the real
 * and imaginary part of each coefficient, and a varying matrix its distinct entries. */
typedef struct ls_operator {
  ls_operator_kind kind;
  struct ls_operator **operands;
  int count, first;
  bool is_skew; /* a sum that is skew-Hermitian apart from its multiple of I */
  /* A matrix stands for I (x) matrix (x) I, with identities of these sizes. */
  ls_sparse matrix;
  int outer, inner;
  const ls_packed *packed;
  const double *places; /* if it varies, the place of each entry among its coordinates, from 1 */
  double *rates;        /* of its entries */
  bool is_forcing;      /* it reads only an entry that stays 1, and so moves no eigenvalue */
  ls_rectangle range;
  int vectors; /* that applying it needs */
} ls_operator;

/* A vector has n real parts, and then n imaginary ones if it is complex. With rates, its derivative
 * follows as a second layer. */
typedef struct ls_action {
  ls_operator *operators; /* operands come first, and the whole formula last */
  int count, n;
  bool is_complex, has_rates;
  bool has_forcing;    /* the last entry is 1 */
  const double *units; /* of the entries, or NULL */
  const double *coordinates, *rates;
  bool has_functions; /* and so needs the ranges */
  double *vectors, *series;
  int *groups, group_count; /* of entries that no matrix couples to the others */
  double *group_sums;
  size_t layer, stride; /* the numbers in one, and from one vector to the next */
  int64_t work;         /* since the last poll */
  ls_status (*poll)(struct ls_action *self);
} ls_action;

/* Completes an action that has its operators and sizes. Constant matrices bring their ranges. Gives
 * room for so many numbers of the caller's, in one block with the vectors. */
double *ls_action_init(ls_action *self, size_t room, ls_arena *arena);

/* Vector 0 is for the argument, and vector 1 for the result. */
static inline double *ls_action_vector(const ls_action *self, int index) {
  return self->vectors + index * self->stride;
}

/* Takes the coordinates, and with `has_rates` their derivatives. */
void ls_action_prepare(ls_action *self, const double *coordinates, const double *rates);

ls_status ls_action_apply(ls_action *self);

/* The sizes of the terms that make up the result, for a formula without functions. */
void ls_action_magnitudes(ls_action *self);

/* The rest is shared with series.c. */

/* A number and its derivative. */
typedef struct {
  double complex value, rate;
} ls_factor;

enum {
  LS_LARGEST_SERIES = 4096,
  LS_SERIES_ROOM = 2 * LS_LARGEST_SERIES + 2,
  LS_SERIES_VECTORS = 4
};

/* out += factor (operator x). The vectors from `free` on are for its use. */
ls_status ls_add_applied(ls_action *self, const ls_operator *o, ls_factor factor, const double *x,
                         double *out, int free);
ls_status ls_add_function(ls_action *self, const ls_operator *o, ls_factor factor, const double *x,
                          double *out, int free);

ls_status ls_add_terms(ls_action *self, const ls_operator *sum, bool only_products,
                       ls_factor factor, const double *x, double *out, int free);

/* Its products count as one matrix of that norm, unless it is negative. */
ls_rectangle ls_range_of_sum(const ls_action *self, const ls_operator *sum, double products);

/* out = keep out + factor x. */
void ls_mix_vectors(const ls_action *self, double keep, ls_factor factor, const double *x,
                    double *out);

#endif
