/* When machine code is made, and where it is kept. It gives the same bits as the interpreter, so no
 * result depends on any of this. */
#ifndef LS_MACHINE_H
#define LS_MACHINE_H

#include "eval/ir.h"

/* By default the cheapest. Otherwise no more than this, and machine code at once. */
typedef enum { LS_INTERPRETER, LS_ARRAYS, LS_MACHINE_CODE, LS_CHEAPEST } ls_evaluator;
extern ls_evaluator ls_chosen_evaluator;
extern const char *const ls_evaluator_names[]; /* ends with NULL */

/* The run loop tells how much is still to come, over what it has done, and learns what has run. */
typedef struct {
  double outlook;
  bool has_arrays, has_machine_code;
} ls_evaluator_usage;
extern ls_evaluator_usage ls_usage;

/* How many pieces of code this process has made. */
extern int ls_compilations;

/* Zeros will do at first. Work is the time that machine code would have saved, in nanoseconds. */
typedef struct {
  bool (*code)(const void *argument);
  int64_t work, due, counted;
  uint64_t digest;
} ls_machine;

typedef struct {
  const void *subject;
  int size; /* in operations */
  uint64_t (*digest)(const void *subject);
  void (*write)(ls_ir *ir, const void *subject);
} ls_source;

enum { LS_LARGEST_SOURCE = 6000 };

static inline bool ls_is_due(ls_machine *self, int64_t work) {
  return (self->work += work) >= self->due;
}

static inline void ls_keep_interpreting(ls_machine *self) { self->due = INT64_MAX; }

/* Sets `code` if the process has it already, or if making it will pay; and else the next `due`. */
void ls_seek_code(ls_machine *self, ls_source source);

static inline bool ls_run_machine_code(const ls_machine *self, const void *argument) {
  ls_usage.has_machine_code = true;
  return self->code(argument);
}

#endif
