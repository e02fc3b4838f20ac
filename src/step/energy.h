/* H at stored samples. */
#ifndef LS_ENERGY_H
#define LS_ENERGY_H

#include "tape/program.h"

typedef enum {
  LS_GIVES_ENERGY,
  LS_GIVES_MATRIX,           /* A, for H = -y^T J A y / 2 */
  LS_GIVES_MATRIX_AND_FORCE, /* then the entries of b, which add -y^T J b */
} ls_energy_source;

/* H for each column of one state. Gives NaN where A is not in sp(2n). `work` holds two columns. */
ls_status ls_energy(ls_function *function, ls_energy_source source, double t, const double *y,
                    int rows, int cols, double *energy, double *work);

#endif
