/* Finds the jumps of H that a run crosses. They exert no force, so nothing else would show them.
 *
 * The record numbers the piece of H that a point lies in, once for each line that decides that.
 * Where those numbers change in a step, bisection along the step finds the edge. */
#ifndef LS_JUMPS_H
#define LS_JUMPS_H

#include "step/stepper.h"

/* Line 0 stands for all that depends on t alone, where a jump is no fault. */
enum { LS_MOST_LINES = 16 };

typedef struct {
  double t, size; /* a size of 0 means none, and one below 0 that it has been reported */
} ls_jump;

typedef struct {
  ls_function *pieces; /* gives the numbers of the pieces, with one column to a lane */
  ls_function *energy; /* narrow; gives H, and then the same numbers */
  int lines;
  ls_jump first[LS_MOST_LINES];
  int64_t credit;         /* evaluations that bisection may spend; it grows with the steps */
  double t, *y, *numbers; /* at the end of the last step */
  bool has_started;
  bool is_stuck, skips; /* the last look went off the record; the next is to be left out */
} ls_jumps;

ls_jumps *ls_new_jumps(int rows, int cols, ls_arena *arena);

/* The new functions may number the pieces in another way. */
void ls_set_pieces(ls_jumps *self, ls_function *pieces, ls_function *energy, int lines, int cols);

/* Looks at the way from the last state to this one. After a failure it may be called again. */
ls_status ls_follow_jumps(ls_jumps *self, double t, const ls_state *state);

#endif
