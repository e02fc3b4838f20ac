/* A record compiled for evaluation, and the functions that steppers call. */
#ifndef LS_PROGRAM_H
#define LS_PROGRAM_H

#include "base/arena.h"
#include "base/isa.h"
#include "base/status.h"
#include "tape/tape.h"

/* Operands are register numbers; a matrix fills consecutive registers, row by row.
 *   LS_CALL, LS_CURVE   c is the function
 *   LS_SCALED_CALL      the same, and `inner` is the factor
 *   LS_ASSEMBLE         lists[a...] has a register for each entry
 *   LS_COMBINE          lists[a...] has b pairs (coefficient, matrix); a matrix m < 0 is the
 *                       constant at constants[~m], which all lanes share
 *   LS_PLACE            lists[a...] has b groups (from, to, height, width, stride); c: has gaps
 *   LS_ZERO_OF          lists[a...] has the registers of b operands; c is the equation
 *   LS_SOLVE            c: is shifted
 *   LS_EXP              b is a direction, or LS_NONE; c is the shift's register, or LS_NONE */
typedef struct {
  ls_op op;
  int out, a, b, c;
  int rows, inner, cols;
} ls_instruction;

typedef struct {
  int to, from, count;
} ls_preset;

typedef struct {
  const ls_tape *source; /* only to be compared: the tape may be gone */
  const ls_instruction *code;
  int length;
  const int *lists;
  const double *constants;
  const ls_preset *presets; /* constants that are loaded into registers once */
  int preset_count;
  const ls_curve *const *curves;
  const ls_equation *const *equations;
  const int *outputs;
  int output_count, input_count;
  int parameter_count;   /* the last of the inputs */
  int domain;            /* a register that is 0 where a guard fails, or LS_NONE */
  size_t register_count; /* the inputs come first, and the kernels' workspace last */
  int work;
  int largest_matrix;
  bool uses_time;
  /* Every register of the outputs, if an overflow may spoil a derivative and not its value. Where
   * one of them is not finite, ls_recompute runs. */
  const int *guarded;
  int guarded_count;
} ls_program;

ls_program *ls_compile(ls_tape *tape, const ls_node *roots, int count, ls_arena *arena);

/* Row by row, with one column, or one for each column of y. */
typedef struct {
  const double *values;
  int cols;
} ls_parameters;

/* A function of (t, h, y): a program with its registers, or a callback that acts like one. */
typedef struct ls_function {
  ls_status (*call)(struct ls_function *self); /* a program can only be LS_OFF_RECORD */
  double *registers;
  const int *outputs;
  const ls_program *program;
  bool wide;
  ls_parameters parameters;
  int column; /* of y, in the first lane */
} ls_function;

/* Set around calls that the method does not need. Callbacks then leave their state as it was. */
extern bool ls_isolates_calls;

ls_function *ls_instantiate(const ls_program *program, bool wide, ls_arena *arena);

/* Gives lane l the parameters of the column first + l * stride, or of the last one. */
void ls_load_parameters(ls_function *function, int first, int stride);

static inline void ls_choose_columns(ls_function *function, int first, int stride) {
  if (function && function->parameters.cols > 1)
    ls_load_parameters(function, first, stride);
}

/* Whether the guards of a program hold in the lanes from `from` up to `to`. */
ls_status ls_check_domain(const ls_function *function, int from, int to);

/* Where the latest LS_OFF_RECORD came from. */
typedef struct {
  const ls_tape *source;
  double *inputs;
} ls_departure;
extern ls_departure ls_latest_departure;

typedef ls_status ls_evaluate_kernel(ls_function *function);
LS_DECLARE_KERNEL(ls_evaluate)

#endif
