/* Three-stage Radau IIA under error control, after Hairer and Wanner (Solving Ordinary Differential
 * Equations II, IV.8). It has an embedded estimate of order 3, and solves its stages only as far as
 * the tolerance needs, with one Jacobian for the step. */
#ifndef LS_RADAU_H
#define LS_RADAU_H

#include "step/field.h"

/* Both functions are narrow. */
ls_stepper *ls_radau_stepper(ls_function *field, ls_function *jacobian, double tol, int rows,
                             int cols, ls_arena *arena);

#endif
