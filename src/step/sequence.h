/* A composition whose substeps are taken by different steppers. */
#ifndef LS_SEQUENCE_H
#define LS_SEQUENCE_H

#include "step/stepper.h"

/* `parts` has a stepper for each substep, and must last as long as the result. */
ls_stepper *ls_sequence_stepper(ls_stepper *const *parts, ls_substeps substeps, int rows, int cols,
                                ls_arena *arena);

/* Takes the columns in turn through `single`, a stepper for one, and gives its function the
 * parameters of each. It keeps no history. */
ls_stepper *ls_columns_stepper(ls_stepper *single, ls_function *function, int rows, int cols,
                               ls_arena *arena);

#endif
