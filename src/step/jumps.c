#include "step/jumps.h"
#include <math.h>

enum { HALVINGS = 30, FIRST_CREDIT = 1 << 12 };

ls_jumps *ls_new_jumps(int rows, int cols, ls_arena *arena) {
  ls_jumps *self = ls_allocate(arena, 1, sizeof *self);
  self->credit = FIRST_CREDIT;
  self->y = ls_allocate(arena, ((size_t)rows + LS_MOST_LINES) * cols, sizeof(double));
  self->numbers = self->y + (size_t)rows * cols;
  return self;
}

void ls_set_pieces(ls_jumps *self, ls_function *pieces, ls_function *energy, int lines, int cols) {
  self->pieces = pieces;
  self->energy = energy;
  self->lines = lines;
  for (size_t at = 0; at < (size_t)LS_MOST_LINES * cols; at++)
    self->numbers[at] = NAN;
}

/* The straight way of one column through a step. */
typedef struct {
  ls_jumps *jumps;
  const ls_state *end;
  double t;
  size_t column;
} chord;

typedef struct {
  double share, energy, numbers[LS_MOST_LINES];
} sample;

/* `q_beyond` and `p_beyond` move that half of y further, by a share of its way and by some ulps. */
static ls_status sample_at(const chord *c, double share, double q_beyond, double p_beyond,
                           sample *out) {
  ls_function *function = c->jumps->energy;
  double *r = function->registers;
  size_t rows = c->end->rows, cols = c->end->cols;
  r[LS_INPUT_T] = share == 1 ? c->t : c->jumps->t + share * (c->t - c->jumps->t);
  for (size_t i = 0; i < rows; i++) {
    double from = c->jumps->y[i * cols + c->column], to = c->end->y[i * cols + c->column];
    double y = share == 1 ? to : from + share * (to - from);
    r[LS_INPUT_Y + i] =
        y + (i < rows / 2 ? q_beyond : p_beyond) * (to - from + copysign(0x1p-22 * y, to - from));
  }
  c->jumps->credit--;
  ls_status status = function->call(function);
  *out = (sample){share, r[function->outputs[0]], {0}};
  for (int k = 0; status == LS_OK && k < c->jumps->lines; k++)
    out->numbers[k] = r[function->outputs[1 + k]];
  return status;
}

/* The first line from `first` on whose piece differs, or -1. */
static int changed_line(const ls_jumps *self, const sample *a, const sample *b, int first) {
  for (int k = first; k < self->lines; k++)
    if (a->numbers[k] != b->numbers[k])
      return k;
  return -1;
}

/* A jump stands out from what H changes by on its own side over a far longer way. That takes q and
 * p in turn, since along the chord H hardly changes at all. */
static ls_status judge_edge(const chord *c, const sample *ends) {
  ls_jumps *self = c->jumps;
  double size = fabs(ends[1].energy - ends[0].energy);
  double smooth = 0x1p-45 * fmin(fabs(ends[0].energy), fabs(ends[1].energy));
  for (int k = 0; k < 4 && size > smooth && isfinite(size); k++) {
    sample beside;
    double beyond = ldexp(k < 2 ? -1 : 1, 4 - HALVINGS);
    ls_status status =
        sample_at(c, ends[k / 2].share, k % 2 ? 0 : beyond, k % 2 ? beyond : 0, &beside);
    if (status != LS_OK)
      return status;
    if (changed_line(self, &beside, &ends[k / 2], 0) < 0)
      smooth += fabs(beside.energy - ends[k / 2].energy);
  }
  int line = changed_line(self, ends, ends + 1, 0);
  if (size > smooth && line > 0 && self->first[line].size == 0)
    self->first[line] = (ls_jump){self->t + ends[1].share * (c->t - self->t), size};
  return LS_OK;
}

static ls_status examine(const chord *c) {
  sample ends[2], last, middle;
  ls_choose_columns(c->jumps->energy, (int)c->column, 1);
  ls_status status = sample_at(c, 0, 0, 0, ends);
  if (status == LS_OK)
    status = sample_at(c, 1, 0, 0, &last);
  while (status == LS_OK && c->jumps->credit > 0 && changed_line(c->jumps, ends, &last, 1) >= 0) {
    ends[1] = last;
    for (int k = 0; k < HALVINGS && status == LS_OK; k++) {
      status = sample_at(c, (ends[0].share + ends[1].share) / 2, 0, 0, &middle);
      ends[changed_line(c->jumps, ends, &middle, 1) >= 0] = middle;
    }
    if (status == LS_OK)
      status = judge_edge(c, ends);
    ends[0] = ends[1];
  }
  /* The chord is not the solution, so H need not be defined all along it. */
  return status >= LS_INTERRUPTED ? status : LS_OK;
}

/* Whether a line without a known jump has come to another piece. */
static bool has_news(const ls_jumps *self, const double *known, const double *numbers) {
  bool found = false;
  for (int k = 1; k < self->lines; k++)
    found |= numbers[k] != known[k] && self->first[k].size == 0;
  return found;
}

static ls_status follow_lanes(ls_jumps *self, double t, const ls_state *state, size_t first) {
  ls_function *function = self->pieces;
  size_t lanes = ls_lanes(function->wide), cols = state->cols;
  double *r = function->registers, numbers[LS_MOST_LINES];
  for (size_t l = 0; l < lanes; l++) {
    r[LS_INPUT_T * lanes + l] = t;
    for (size_t i = 0, j = first + l < cols ? first + l : cols - 1; i < (size_t)state->rows; i++)
      r[(LS_INPUT_Y + i) * lanes + l] = state->y[i * cols + j];
  }
  ls_choose_columns(function, (int)first, 1);
  ls_status status = function->call(function);
  for (size_t l = 0, j = first; l < lanes && j < cols && status == LS_OK; l++, j++) {
    double *known = self->numbers + j * LS_MOST_LINES;
    for (int k = 0; k < self->lines; k++)
      numbers[k] = r[function->outputs[k] * lanes + l];
    if (self->has_started && self->credit > 0 && has_news(self, known, numbers))
      status = examine(&(chord){self, state, t, j});
    for (int k = 0; k < self->lines && status == LS_OK; k++)
      known[k] = numbers[k];
  }
  return status >= LS_INTERRUPTED ? status : LS_OK;
}

ls_status ls_follow_jumps(ls_jumps *self, double t, const ls_state *state) {
  self->is_stuck = false;
  if (self->skips) {
    self->skips = self->has_started = false;
    return LS_OK;
  }
  for (int first = 0; first < state->cols; first += ls_lanes(self->pieces->wide)) {
    ls_status status = follow_lanes(self, t, state, first);
    self->is_stuck = status == LS_OFF_RECORD;
    if (status != LS_OK)
      return status;
  }
  self->credit += state->cols;
  self->has_started = true;
  self->t = t;
  memcpy(self->y, state->y, ls_state_size(state) * sizeof(double));
  return LS_OK;
}
