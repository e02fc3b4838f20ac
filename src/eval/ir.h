/* Writing a function in LLVM's assembly language. It takes one pointer, and gives a bool. */
#ifndef LS_IR_H
#define LS_IR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A value, or the address of a variable, or a block. They count from 1. */
typedef int ls_value;
enum { LS_ARGUMENT = 1 };

typedef struct {
  char *bytes;
  size_t length, capacity;
} ls_text;

typedef struct {
  ls_text text; /* the head, and in the end all of it */
  ls_text body;
  int names;
  int width; /* a number is a vector of so many doubles */
  bool has_failed;
} ls_ir;

ls_ir ls_begin_ir(void);
void ls_end_ir(ls_ir *ir);
void ls_free_ir(ls_ir *ir);

/* Writes one instruction; the first also names its result. In the format
 *   $v  is a value                 $T  is the type of a number
 *   $d  an int                     $M  that of a comparison
 *   $f  a double                   $S  the suffix of an intrinsic for it
 *   $a  an address, as a uintptr_t $s  a string */
ls_value ls_ir_value(ls_ir *ir, const char *format, ...);
void ls_ir_do(ls_ir *ir, const char *format, ...);

/* Arithmetic on numbers. `name` is that of an instruction, such as "fadd". */
ls_value ls_ir_apply(ls_ir *ir, const char *name, ls_value a, ls_value b);
ls_value ls_ir_fma(ls_ir *ir, ls_value a, ls_value b, ls_value c); /* as lane_fma */
ls_value ls_ir_number(ls_ir *ir, double x);
ls_value ls_ir_repeat(ls_ir *ir, ls_value x); /* a double in every lane */
ls_value ls_ir_any(ls_ir *ir, ls_value comparison);

/* One double of a number. `number` is 0 for the first to be put in. */
ls_value ls_ir_extract(ls_ir *ir, ls_value number, int lane);
ls_value ls_ir_insert(ls_ir *ir, ls_value number, ls_value x, int lane);

/* Addresses are those of doubles. The number at a fixed one stays as it is during the call. */
ls_value ls_ir_offset(ls_ir *ir, ls_value address, int by);
ls_value ls_ir_load(ls_ir *ir, ls_value address, bool is_fixed);
void ls_ir_store(ls_ir *ir, ls_value address, ls_value number);
ls_value ls_ir_member(ls_ir *ir, ls_value structure, size_t offset, const char *type);

/* A number that may change from block to block. */
ls_value ls_ir_variable(ls_ir *ir);
ls_value ls_ir_get(ls_ir *ir, ls_value variable);
void ls_ir_set(ls_ir *ir, ls_value variable, ls_value number);

/* A loop runs at least once, for an i64 `index` from `first` in strides, while that is below `end`.
 */
typedef struct {
  ls_value index, variable, block;
} ls_ir_loop;
ls_value ls_ir_integer(ls_ir *ir, int i);
ls_ir_loop ls_ir_begin_loop(ls_ir *ir, ls_value first);
void ls_ir_end_loop(ls_ir *ir, ls_ir_loop loop, int stride, ls_value end);

/* A condition of 0 always holds. */
ls_value ls_ir_begin_if(ls_ir *ir, ls_value condition);
void ls_ir_end_if(ls_ir *ir, ls_value begun);
void ls_ir_fail_if(ls_ir *ir, ls_value condition);

#endif
