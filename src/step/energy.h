/* H at stored samples. In the wide variant each SIMD lane is one sample. */
#ifndef LS_ENERGY_H
#define LS_ENERGY_H

#include "eval/program.h"

typedef enum {
  LS_GIVES_ENERGY,
  LS_GIVES_MATRIX,           /* A, for H = -y^T J A y / 2 */
  LS_GIVES_MATRIX_AND_FORCE, /* then the entries of b, which add -y^T J b */
} ls_energy_source;

typedef struct {
  ls_function *function;
  ls_energy_source source;
  int rows, cols;
  const double *t, *y;
  double *energy;  /* `cols` for each sample */
  double *work;    /* two columns for each lane */
  double duration; /* of the run, for ls_is_in_sp */
} ls_energies;

/* Fills in `count` samples from `first` on, at most one to a lane. Gives NaN where A is not in
 * sp(2n). */
typedef ls_status ls_energy_kernel(const ls_energies *job, size_t first, size_t count);
LS_DECLARE_KERNEL(ls_energy)

#endif
