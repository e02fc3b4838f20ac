/* A run that carries derivatives of y, in a state that is larger than what it shows.
 *
 * Each initial value has `stride` columns. With `blocks`, each of those holds y and its derivative
 * in one direction: as (y, dy), or as (q, dq, p, dp). Without, the first is y and the others are
 * the derivatives, which obey the same linear equation. */
#ifndef LS_TANGENTS_H
#define LS_TANGENTS_H

#include "step/run.h"

static inline int ls_shown_rows(const ls_run *run) {
  return run->state.rows / (run->schedule.blocks ? 2 : 1);
}

static inline int ls_shown_cols(const ls_run *run) {
  return run->state.cols / run->schedule.stride;
}

static inline int ls_direction_count(const ls_run *run) {
  return run->schedule.stride - !run->schedule.blocks;
}

static inline size_t ls_shown_row(const ls_run *run, int row) {
  int half = run->state.rows / 4;
  return run->schedule.blocks == 2 && row >= half ? row + half : row;
}

/* The place in a state of a derivative of an entry that is shown. */
static inline size_t ls_tangent_place(const ls_run *run, int row, int column, int direction) {
  int blocks = run->schedule.blocks;
  size_t own = ls_shown_row(run, row) + (blocks ? ls_shown_rows(run) / blocks : 0);
  return own * run->state.cols + (size_t)column * run->schedule.stride + !blocks + direction;
}

/* Copy what is shown from a state, and into one. */
void ls_show_state(const ls_run *run, const ls_state *state, double *y);
void ls_set_shown(const ls_run *run, const double *y, ls_state *state);

/* Adds what the jumps in the last step do to the derivatives, if their times move. */
ls_status ls_follow_crossings(ls_run *run);

/* What the memory ends with if the directions are kept orthonormal. */
typedef struct {
  double due, interval; /* in steps */
  double t, hmax;       /* of the last renewal, and as it was given */
  double logarithms[];  /* of how much each direction has grown */
} ls_growth;

ls_growth *ls_growth_of(const ls_run *run);

/* Makes the directions in a state orthonormal, and adds to the logarithms. Gives their spread. */
double ls_orthonormalize(const ls_run *run, ls_state *state, double *logarithms);

/* Does that to the run's state if it is due. Gives the steps that may follow. */
int64_t ls_renew_directions(ls_run *run);

#endif
