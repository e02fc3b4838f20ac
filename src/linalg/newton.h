/* Newton's method, to each entry's own rounding error. It takes the textbook's steps, so it finds
 * the same root. Only once every entry closes in fast does it keep its factors. */
#ifndef LS_NEWTON_H
#define LS_NEWTON_H

#include "base/arena.h"
#include "base/status.h"
#include <stdbool.h>

typedef struct ls_newton ls_newton;

/* What the equations do, each at the present `values`. */
typedef struct {
  ls_status (*find_residual)(ls_newton *self);
  ls_status (*factor)(ls_newton *self);
  void (*solve)(ls_newton *self, double *residual); /* turns it into its correction */
  /* Attempt 0 is cheap. Later ones look ever harder for rounding error inside the equations. */
  ls_status (*find_tolerances)(ls_newton *self, int attempt);
  bool is_damped; /* a step is shortened until the next would be shorter */
} ls_newton_system;

struct ls_newton {
  const ls_newton_system *system;
  size_t unknowns, period; /* unknowns that are a period apart have the same units */
  double *values, *residual, *correction;
  double *tolerances; /* for each equation, the residual that rounding can explain */
  double *start, *earlier_residual, *earlier_correction;
};

ls_newton ls_new_newton(const ls_newton_system *system, size_t unknowns, size_t period,
                        ls_arena *arena);

/* Iterates from `values`. On success the last `correction` is still to be added. */
ls_status ls_newton_iterate(ls_newton *self);

#endif
