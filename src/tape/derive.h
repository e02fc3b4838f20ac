/* Derivatives of a record, as further nodes of it. */
#ifndef LS_DERIVE_H
#define LS_DERIVE_H

#include "tape/tape.h"

/* The derivative of each root by one input. A root may be replaced by an equal node that shares its
 * work with the derivative. */
void ls_differentiate(ls_tape *tape, ls_node *roots, int count, int input, ls_node *slopes);

/* The same where some consecutive inputs each change by a formula. */
typedef struct {
  int first, count;
  const ls_node *changes;
} ls_direction;
void ls_differentiate_along(ls_tape *tape, ls_node *roots, int count, ls_direction direction,
                            ls_node *slopes);

/* The matrix of the derivatives of scalars by y. */
ls_node ls_jacobian(ls_tape *tape, const ls_node *roots, int count);

/* The derivatives of a scalar by y, as a vector in the sense of array.h, and by t. */
ls_node ls_gradient(ls_tape *tape, ls_node scalar, ls_node *by_t);

/* Those by the inputs 0 to count - 1 at one point, in numbers, which takes no room in the record.
 * Gives false if the scalar is read from a matrix or an array, or a derivative is not finite;
 * ls_gradient may then do better. */
bool ls_gradient_at(ls_tape *tape, ls_node scalar, const double *inputs, int count,
                    double *gradient);

/* `factor` times the derivative of a scalar operation by one of its operands. */
ls_node ls_chain(ls_tape *tape, ls_node node, int index, ls_node factor);

#endif
