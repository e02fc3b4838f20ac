/* Taking an equation out of the record in which it was made. */
#ifndef LS_EQUATION_H
#define LS_EQUATION_H

#include "tape/tape.h"

/* The n residuals depend on the inputs from `first` on as their unknowns. They are replaced with
 * their copies in `own`, an empty tape. All that varies but not with the unknowns is computed
 * outside, once, and becomes an argument. Gives those, in scratch memory of `outer`. */
ls_nodes ls_extract_equation(ls_tape *own, ls_tape *outer, int first, ls_node *residuals, int n);

#endif
