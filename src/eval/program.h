/* A record compiled for evaluation, and the functions that steppers call. */
#ifndef LS_PROGRAM_H
#define LS_PROGRAM_H

#include "base/arena.h"
#include "base/isa.h"
#include "base/status.h"
#include "eval/machine.h"
#include "tape/tape.h"

/* Operands are register numbers; a matrix fills consecutive registers, row by row.
 *   LS_CALL, LS_CURVE   c is the function
 *   LS_SCALED_CALL      the same, and `inner` is the factor
 *   LS_ASSEMBLE         lists[a...] has a register for each entry
 *   LS_COMBINE          lists[a...] has b pairs (coefficient, matrix); a matrix m < 0 is the
 *                       constant at constants[~m], which all lanes share
 *   LS_PLACE            lists[a...] has b groups (from, to, height, width, stride); c: has gaps
 *   LS_ZERO_OF          lists[a...] has the registers of b operands; c is the equation; `inner`
 *                       instructions from this one on can be solved together
 *   LS_SOLVE            c: is shifted
 *   LS_EXP              b is a direction, or LS_NONE; c is the shift's register, or LS_NONE
 *   LS_SINE_AND_COSINE  the sine goes to `out`, and the cosine to `inner`
 *   LS_LOAD             `rows` numbers from a on: b apart, or at the offsets in lists[c...]; with
 *                       `inner` they are among the constants
 *   LS_SUMS             of the registers from a on, by the table at lists[c...]
 *   LS_LOOP             runs the next a instructions for `rows` entries, on b slots of its own
 *
 * In a loop the operations on scalars work on slots, and an LS_LOAD fills one. The slot a goes
 *   LS_STORE            to the registers from `out` on
 *   LS_ADD_AT           is added to those, which are b apart
 *   LS_TOTAL            is summed into `out`, by way of LS_PARTIAL_SUMS sums in the slot b */
typedef struct {
  ls_op op;
  int out, a, b, c;
  int rows, inner, cols;
} ls_instruction;

enum { LS_STRIP = 128, LS_PARTIAL_SUMS = 4 };

/* A strip and a pointer for each slot. */
static inline size_t ls_loop_work(int slots) { return (size_t)slots * (LS_STRIP + 1); }

typedef struct {
  int to, from, count;
} ls_preset;

typedef struct {
  int first, count;
} ls_block_of_registers;

typedef struct {
  const ls_tape *source; /* only to be compared: the tape may be gone */
  const ls_instruction *code;
  int length;
  const int *lists;
  int list_count;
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
  int source_size;  /* as ls_source has it */
  int64_t overhead; /* about how many nanoseconds of a call machine code would save */
  bool uses_time, has_arrays;
  bool is_narrow;     /* it has arrays, or could have; a wide one rounds functions in another way */
  unsigned depends;   /* on what its outputs and guards do */
  int packed_outputs; /* how many of the first follow each other in the registers */
  /* Every register of the outputs, if an overflow may spoil a derivative and not its value. Where
   * one of them is not finite, ls_recompute runs. */
  const ls_block_of_registers *guarded;
  int guarded_count;
} ls_program;

/* An array among the roots has an output for each entry, and a matrix has one for its first. */
ls_program *ls_compile(ls_tape *tape, const ls_node *roots, int count, ls_arena *arena);

int64_t ls_overhead_of(const ls_program *program);
int ls_source_size(const ls_program *program);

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
  ls_machine machine;
  bool calls_back;    /* into Lua */
  int packed_outputs; /* as a program has them */
} ls_function;

/* Set around calls that the method does not need. Callbacks then leave their state as it was. */
extern bool ls_isolates_calls;

ls_function *ls_instantiate(const ls_program *program, bool wide, ls_arena *arena);

/* Mixes in all that machine code is made from, which the values of the constants are not. */
uint64_t ls_hash_function(uint64_t hash, const ls_function *function);

/* Goes over to machine code if that is due. */
void ls_translate_function(ls_function *function);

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

/* Runs one instruction, with its body if it is a loop. */
typedef void ls_run_instruction_kernel(const ls_instruction *in, const ls_program *program,
                                       double *registers);
LS_DECLARE_KERNEL(ls_run_instruction)

typedef ls_status ls_evaluate_kernel(ls_function *function);
LS_DECLARE_KERNEL(ls_evaluate)

/* The function of a whole number of the variant for an elementary, or NULL if it has none. */
typedef void (*ls_any_function)(void);
typedef ls_any_function ls_native_function_kernel(int elementary);
LS_DECLARE_KERNEL(ls_native_function)

#endif
