/* What the files that compile a record share. */
#ifndef LS_COMPILER_H
#define LS_COMPILER_H

#include "eval/program.h"
#include "eval/schedule.h"

enum { LS_SIZE_CLASSES = 40, LS_SPARES = 32 };

typedef struct {
  int uses;           /* operands yet to be compiled that read this node, or one in its registers */
  int place;          /* its first register, or LS_NONE */
  int constant;       /* its offset among the constants */
  int slot;           /* 1 + the one that it has in the loop at hand, or 0 */
  int readers;        /* that are yet to come in that loop */
  ls_node first_wave; /* a sine or a cosine of it, or 0 */
  ls_node partner;    /* of a sine, the cosine of the same number, and the other way round */
  bool fused;         /* computed inside another instruction */
} ls_node_state;

/* Registers that are free again, by size. Using the latest first keeps the working set small. */
typedef struct {
  int size, count, places[LS_SPARES];
} ls_size_class;

typedef struct {
  ls_tape *tape;
  ls_node_state *state;
  const ls_timing *timings; /* NULL without arrays */
  ls_program program;
  ls_instruction *code;
  int *lists, list_count;
  int constant_count;
  ls_preset *presets;
  size_t work_size;
  int class_count;
  ls_size_class *classes;
} ls_compiler;

/* registers.c */
int ls_register_count(ls_operation o);
int ls_fresh_registers(ls_compiler *c, size_t size);
int ls_register_of(ls_compiler *c, ls_node node); /* gives it one if it has none */
void ls_pool_uses(ls_compiler *c, ls_nodes live); /* hands them to the owners of the registers */
void ls_release_operands(ls_compiler *c, ls_node node);

/* loops.c */
void ls_translate_loop(ls_compiler *c, ls_nodes members);
void ls_translate_array(ls_compiler *c, ls_node node); /* or an entry of one, outside any loop */

static inline bool ls_is_preset(ls_operation o) { return o.op == LS_NUMBER || o.op == LS_CONSTANT; }

static inline ls_instruction *ls_append(ls_compiler *c, ls_instruction instruction) {
  c->code[c->program.length] = instruction;
  return c->code + c->program.length++;
}

#endif
