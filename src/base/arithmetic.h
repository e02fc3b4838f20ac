/* What decides how results round: our kernels, and those that the libraries pick for themselves. */
#ifndef LS_ARITHMETIC_H
#define LS_ARITHMETIC_H

#include "base/isa.h"

/* Makes OpenBLAS run the same kernels on every processor that has this instruction set, unless the
 * user has set OPENBLAS_CORETYPE. No other thread may be in OpenBLAS. */
void ls_pin_blas(ls_isa isa);

/* A text that is equal in two processes only if the same build of liestep rounds alike in both. */
const char *ls_arithmetic(void);

#endif
