/* Running the instructions on arrays, which only narrow programs have. */
#ifndef LS_EVAL_ARRAYS_H
#define LS_EVAL_ARRAYS_H

#include "eval/program.h"

/* An LS_LOOP with its body, an LS_LOAD or an LS_SUMS. */
typedef void ls_run_array_kernel(const ls_instruction *in, const ls_program *program, double *r);
LS_DECLARE_KERNEL(ls_run_array)

/* Where an LS_LOAD finds an entry, after its `a`. */
static inline ptrdiff_t ls_load_offset(const ls_instruction *in, const ls_program *program,
                                       ptrdiff_t index) {
  return in->c == LS_NONE ? index * in->b : program->lists[in->c + index];
}

#endif
