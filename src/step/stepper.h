/* What every stepper offers the run loop. */
#ifndef LS_STEPPER_H
#define LS_STEPPER_H

#include "eval/program.h"

/* For what is done to every entry in every step. */
#define LS_INLINE static inline __attribute__((always_inline))

/* Each column is one solution. The first four arrays are rows x cols and follow each other in
 * memory. The `low` parts carry the rounding errors of the sums. A column's u is the sum of its w:
 * each decoupled block has its own share, so the bits do not depend on where a run pauses.
 *
 * The history holds what a stepper takes its first guesses from. It is part of the state, since the
 * last bits of a step depend on them. Zeros stand for none. */
typedef struct {
  int rows, cols;
  double *y, *y_low, *w, *w_low;
  double *history; /* (guesses x depth) x cols */
  size_t guesses, depth;
} ls_state;

enum { LS_STATE_ARRAYS = 4 };

static inline size_t ls_state_size(const ls_state *state) {
  return (size_t)state->rows * state->cols;
}

static inline size_t ls_history_size(const ls_state *state) {
  return state->guesses * state->depth * state->cols;
}

/* The numbers that are kept for each guess. A large state makes do with fewer. */
static inline size_t ls_history_depth(size_t guesses, int cols) {
  enum { DEEPEST = 13, MOST_NUMBERS = 1 << 20 };
  size_t fitting = guesses ? MOST_NUMBERS / guesses / cols : 0;
  return fitting < DEEPEST ? fitting : DEEPEST;
}

static inline ls_state ls_new_state(int rows, int cols, ls_arena *arena) {
  size_t size = (size_t)rows * cols;
  double *y = ls_allocate(arena, LS_STATE_ARRAYS * size, sizeof(double));
  return (ls_state){rows, cols, y, y + size, y + 2 * size, y + 3 * size, .history = y};
}

static inline void ls_new_history(ls_state *state, size_t guesses, ls_arena *arena) {
  state->guesses = guesses;
  state->depth = ls_history_depth(guesses, state->cols);
  state->history = ls_allocate(arena, ls_history_size(state), sizeof(double));
}

static inline void ls_state_copy(ls_state *to, const ls_state *from) {
  memcpy(to->y, from->y, LS_STATE_ARRAYS * ls_state_size(from) * sizeof(double));
  if (from->guesses)
    memcpy(to->history, from->history, ls_history_size(from) * sizeof(double));
}

typedef struct {
  double t0, h;
} ls_grid;

static inline double ls_grid_time(ls_grid grid, int64_t k) { return grid.t0 + (double)k * grid.h; }

/* A composition: substep i starts at t + start[i] h and has the length weight[i] h. */
typedef struct {
  int count;
  const double *weight, *start;
} ls_substeps;

typedef struct ls_stepper ls_stepper;

/* Takes steps k to k + count - 1. On failure the state is as it was. */
typedef ls_status ls_advance(ls_stepper *self, ls_grid grid, int64_t k, int64_t count,
                             ls_state *state);

struct ls_stepper {
  ls_advance *advance;
  bool extended;
  bool calls_back;     /* then no step may be taken twice to find out which one failed */
  bool remembers;      /* values from earlier steps are still valid */
  bool reports_newton; /* it gives LS_DOUBTED in place of a step that iteration cannot solve */
  const double *error; /* an embedded estimate for the last step, with u as a last row; or NULL */
  int error_order;     /* the power of h in that */
  size_t guesses;      /* that it wants the state to keep a history of, for each column */
  int64_t evaluations; /* of the vector field, or of A */
  int column;          /* whose parameters its first column has */
  int failed[2]; /* the first and last column that the latest failure may lie in, from 1; or 0 */
};

#endif
