/* Steps that a function of (t, h, y) takes whole. It gives Y and W. Where `adds` says so, it gives
 * Y_i - y_i in place of Y_i. */
#ifndef LS_FORMULA_H
#define LS_FORMULA_H

#include "step/field.h"

typedef struct {
  ls_field field;
  ls_substeps substeps;
  const bool *adds;
} ls_formula;

ls_stepper *ls_formula_stepper(ls_function *step, const bool *adds, ls_substeps substeps,
                               bool extended, int rows, int cols, ls_arena *arena);

typedef ls_field_steps ls_formula_steps_kernel;
LS_DECLARE_KERNEL(ls_formula_steps)

#endif
