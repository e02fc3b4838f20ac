/* Writing a program as a part of a function in LLVM's language. Each instruction comes to the same
 * operations as in the interpreter, or is left to that. */
#ifndef LS_EMIT_H
#define LS_EMIT_H

#include "eval/program.h"

typedef struct {
  ls_value value;  /* or 0, while it is only in memory */
  bool is_unsaved; /* it is not in memory */
  bool is_fixed;   /* for the whole call */
  bool is_unknown; /* to ls_emit_shared_part */
} ls_register;

/* After a lack of memory the functions below write nothing, and the `ir` has failed. */
typedef struct {
  ls_ir *ir;
  const ls_program *program;
  bool wide;
  ls_value memory, program_address, lists, constants;
  ls_register *registers;
  int *known, known_count; /* those that have a value */
} ls_emitter;

/* `address` is that of the ls_function when the code runs. */
bool ls_begin_emitter(ls_emitter *e, ls_ir *ir, const ls_function *function, ls_value address);
void ls_end_emitter(ls_emitter *e);

ls_value ls_read_register(ls_emitter *e, int index);
void ls_write_register(ls_emitter *e, int index, ls_value value);

/* Drops the values, which another block cannot use; with `saves` they go to memory first. */
void ls_forget_registers(ls_emitter *e, bool saves);

void ls_emit_program(ls_emitter *e);

/* Only what follows from constants and from the inputs that have been written. The generator takes
 * it from here wherever it comes again, which keeps it out of a loop over columns. */
void ls_emit_shared_part(ls_emitter *e);

/* A number that is finite if the guarded outputs are. */
ls_value ls_emit_guard(ls_emitter *e);

/* An operation on numbers with the operands a, b and c, as a program or a loop has it. */
ls_value ls_emit_operation(ls_emitter *e, const ls_instruction *in, const ls_value *operands);

/* An LS_LOOP or an LS_LOAD. The registers have to be in memory. */
void ls_emit_loop(ls_emitter *e, const ls_instruction *in);

/* An LS_ZERO_OF of a narrow program, with those that are solved together with it; and the function
 * that is written out with it, if any. */
enum { LS_MOST_WRITTEN_UNKNOWNS = 16 };
void ls_emit_zero(ls_emitter *e, const ls_instruction *in);
const ls_function *ls_written_correction(const ls_program *program, const ls_instruction *in);

#endif
