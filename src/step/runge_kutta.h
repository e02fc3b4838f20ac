/* Explicit, implicit and partitioned Runge-Kutta methods. */
#ifndef LS_RUNGE_KUTTA_H
#define LS_RUNGE_KUTTA_H

#include "step/field.h"
#include "step/stages.h"

typedef struct {
  ls_field field;
  ls_function *function;
  ls_tableaus tableaus;
  ls_substeps substeps;
  ls_stages *column; /* NULL for an explicit method */
  double *slopes;    /* stage by stage, with one more for u */
  double *work;      /* of the implicit kernel */
} ls_runge_kutta;

/* `column` solves implicit stages where iteration does not. */
ls_stepper *ls_runge_kutta_stepper(ls_function *function, ls_tableaus tableaus, ls_stages *column,
                                   ls_substeps substeps, bool extended, int rows, int cols,
                                   ls_arena *arena);

/* Gives false without memory. */
bool ls_rk8pd_tableau(ls_tableaus *tableaus);

typedef ls_field_steps ls_explicit_steps_kernel;
LS_DECLARE_KERNEL(ls_explicit_steps)

typedef ls_field_steps ls_implicit_steps_kernel;
LS_DECLARE_KERNEL(ls_implicit_steps)

#endif
