/* An action as a function that steppers call. A program gives its coordinates from t and h. */
#ifndef LS_STEP_ACTION_H
#define LS_STEP_ACTION_H

#include "eval/program.h"
#include "lie/action.h"

/* What it gives. With rates, a last output follows: Y^T J Y' / 2 for a step Y = M y, which is the
 * change of u, and y^T J A' y / 2 for a slope A y, which is its rate. */
typedef enum { LS_GIVES_STEP, LS_GIVES_SLOPE, LS_GIVES_ROUNDING } ls_action_result;

ls_function *ls_action_function(ls_action *action, ls_function *coordinates,
                                ls_action_result result, ls_arena *arena);

/* Copies a state into the action's argument. */
void ls_load_argument(ls_action *action, const double *y, size_t stride);

/* The entries of a state, and the place of one in a vector of the action. */
static inline int ls_state_rows(const ls_action *action) {
  return (1 + action->is_complex) * (action->n - action->has_forcing);
}

static inline int ls_place_of_row(const ls_action *action, int row) {
  return row + (action->has_forcing && row >= action->n - 1);
}

#endif
