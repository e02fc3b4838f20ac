/* Bounds on the numbers of a record over a stretch of a solution, from its two ends. */
#ifndef LS_ENCLOSURE_H
#define LS_ENCLOSURE_H

#include "eval/program.h"
#include "eval/ranges.h"
#include "tape/switches.h"

/* A point of a solution, its slope, and every number of an enclosure there. */
typedef struct {
  double t, *y, *f, *values;
} ls_point;

/* The slope is by the share of the way, from 0 to 1. `unresolved` is how much of the range may be a
 * feature much narrower than the stretch. */
typedef struct {
  ls_interval value, slope;
  double unresolved;
} ls_bound;

typedef struct {
  ls_op op;
  int detail, operands[3];
  const ls_curve *curve;
  ls_derivative *derivative;
} ls_enclosed;

/* Nodes are replaced by their places among the numbers, which are the program's outputs. */
typedef struct {
  const ls_program *program;
  const ls_enclosed *numbers;
  int count;
  ls_switches lists;
  int domain;      /* or LS_NONE */
  bool is_opaque;  /* it reads a matrix or a zero, which is only known at the two ends */
  bool by_columns; /* it reads a parameter */
} ls_enclosure;

/* With `is_guarded`, the program holds only on the tape's domain. */
ls_enclosure *ls_compile_enclosure(ls_tape *tape, ls_switches lists, bool is_guarded,
                                   ls_arena *arena);

void ls_enclose(const ls_enclosure *self, const ls_point *from, const ls_point *to,
                ls_bound *bounds);

/* The values that a function with these ends and these slopes can take. */
ls_interval ls_reachable(double from, double to, ls_interval slope);

#endif
