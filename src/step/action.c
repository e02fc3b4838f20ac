#include "step/action.h"
#include <float.h>

typedef struct {
  ls_function base;
  ls_action *action;
  ls_function *coordinates;
  ls_action_result result;
} action_function;

void ls_load_argument(ls_action *action, const double *y, size_t stride) {
  size_t count = action->n - action->has_forcing;
  for (size_t part = 0; part <= action->is_complex; part++, y += count * stride) {
    double *x = ls_action_vector(action, 0) + part * action->n;
    if (stride == 1)
      memcpy(x, y, count * sizeof(double));
    for (size_t i = 0; stride > 1 && i < count; i++)
      x[i] = y[i * stride];
    if (action->has_forcing)
      x[count] = part == 0;
  }
}

static double half_form(size_t count, const double *x, const double *y) {
  double sum = 0;
  for (size_t i = 0, half = count / 2; i < half; i++)
    sum += x[i] * y[half + i] - x[half + i] * y[i];
  return sum / 2;
}

static ls_status call(ls_function *function) {
  const action_function *self = (action_function *)function;
  ls_action *action = self->action;
  ls_function *inner = self->coordinates;
  memcpy(inner->registers, function->registers, LS_INPUT_Y * sizeof(double));
  ls_choose_columns(inner, function->column, 1);
  ls_status status = inner->call(inner);
  /* Off the record, a slope is continued from the paths that are known. */
  if (status != LS_OK && self->result == LS_GIVES_STEP)
    return status;
  ls_action_prepare(action, inner->registers + inner->outputs[0],
                    action->has_rates ? inner->registers + inner->outputs[1] : NULL);
  if (action->has_forcing)
    ls_load_argument(action, function->registers + LS_INPUT_Y, 1);
  double *out = ls_action_vector(action, 1);
  if (self->result == LS_GIVES_ROUNDING) {
    ls_action_magnitudes(action);
    for (size_t i = 0; i < action->layer; i++)
      out[i] *= 2 * DBL_EPSILON;
    return status;
  }
  ls_status own = ls_action_apply(action);
  if (action->has_rates)
    function->registers[function->outputs[action->layer]] = half_form(
        action->layer, self->result == LS_GIVES_STEP ? out : action->vectors, out + action->layer);
  return own != LS_OK ? own : status;
}

/* The registers are the action's vectors, apart from a y that lacks the entry of a forcing. */
ls_function *ls_action_function(ls_action *action, ls_function *coordinates,
                                ls_action_result result, ls_arena *arena) {
  int rows = ls_state_rows(action), *outputs = ls_allocate(arena, (size_t)rows + 1, sizeof(int));
  double *form = ls_action_init(action, 1 + LS_INPUT_Y + (action->has_forcing ? rows : 0), arena);
  double *registers = action->has_forcing ? form + 1 : action->vectors - LS_INPUT_Y;
  for (int i = 0; i < rows; i++)
    outputs[i] = (int)(ls_action_vector(action, 1) - registers) + ls_place_of_row(action, i);
  outputs[rows] = (int)(form - registers);
  action_function self = {
      {call, registers, outputs, .packed_outputs = action->has_forcing ? action->n - 1 : rows},
      action,
      coordinates,
      result};
  return ls_duplicate(arena, &self, 1, sizeof self);
}
