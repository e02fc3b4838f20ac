/* Derivatives of a record, as further nodes of it. */
#ifndef LS_DERIVE_H
#define LS_DERIVE_H

#include "tape/tape.h"

/* The derivative of each root by one input. A root may be replaced by an equal node that shares its
 * work with the derivative. */
void ls_differentiate(ls_tape *tape, ls_node *roots, int count, int input, ls_node *slopes);

/* The derivatives of a scalar by the inputs 0 to count - 1. */
void ls_gradient(ls_tape *tape, ls_node scalar, int count, ls_node *gradient);

#endif
