/* Steps that a function of (t, h, y) takes whole. It gives Y and W. Where `adds` says so, it gives
 * Y_i - y_i in place of Y_i.
 *
 * A second function may give V_q and V_t, for kicks between the substeps. The force of a kick that
 * ends the step also serves one that begins the next. */
#ifndef LS_FORMULA_H
#define LS_FORMULA_H

#include "step/field.h"

enum { LS_STEP, LS_FORCE };

typedef struct {
  ls_field field;
  ls_substeps substeps;
  const bool *adds;
  const double *kicks; /* the weight of the kick after each substep; 0 for none */
  double first_kick;
} ls_formula;

/* It takes the functions, the substeps, `adds` and the kicks from `parts`. */
ls_stepper *ls_formula_stepper(ls_formula parts, bool extended, int rows, int cols,
                               ls_arena *arena);

typedef ls_field_steps ls_formula_steps_kernel;
LS_DECLARE_KERNEL(ls_formula_steps)

#endif
