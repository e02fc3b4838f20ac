#include "step/tangents.h"
#include "linalg/dense.h"

void ls_show_state(const ls_run *run, const ls_state *state, double *y) {
  size_t stride = run->schedule.stride, cols = ls_shown_cols(run);
  for (int i = 0, rows = ls_shown_rows(run); i < rows; i++)
    for (size_t j = 0; j < cols; j++)
      *y++ = state->y[ls_shown_row(run, i) * state->cols + j * stride];
}

void ls_set_shown(const ls_run *run, const double *y, ls_state *state) {
  size_t stride = run->schedule.stride, cols = ls_shown_cols(run);
  for (int i = 0, rows = ls_shown_rows(run); i < rows; i++)
    for (size_t j = 0; j < cols; j++, y++)
      for (size_t k = 0; k < (run->schedule.blocks ? stride : 1); k++)
        state->y[ls_shown_row(run, i) * state->cols + j * stride + k] = *y;
}

/* The function `crossings` gives the slope of y in the rows of its derivative, and then these for
 * each switch. The rate is that of its argument in time, and the change is that in the column's
 * direction. */
enum { PIECE, IS_ACTIVE, ARGUMENT, RATE, CHANGE, SWITCH_OUTPUTS };

/* The straight line through the last step, on which the two sides of a kink have the same slope. */
typedef struct {
  ls_run *run;
  double from, to;
  int switches;
  double *left, *right; /* outputs */
  bool has_crossed;     /* the run's `trial` is its state with the jumps so far */
} chord;

static ls_status evaluate(const chord *c, int column, double share, double *outputs) {
  const ls_run *run = c->run;
  ls_function *function = run->engine.crossings;
  double *r = function->registers;
  ls_choose_columns(function, column, 1);
  r[LS_INPUT_T] = share == 1 ? c->to : c->from + share * (c->to - c->from);
  for (int i = 0; i < run->state.rows; i++) {
    double a = ls_state_entry(&run->previous, i, column),
           b = ls_state_entry(&run->state, i, column);
    double jumps = c->has_crossed ? ls_state_entry(&run->trial, i, column) - b : 0;
    r[LS_INPUT_Y + i] = (share == 1 ? b : a + share * (b - a)) + jumps;
  }
  ls_status status = function->call(function);
  for (int k = 0; k < run->state.rows + SWITCH_OUTPUTS * c->switches; k++)
    outputs[k] = r[function->outputs[k]];
  return status;
}

static double output(const chord *c, const double *outputs, int which, int index) {
  return outputs[c->run->state.rows + which * c->switches + index];
}

/* The next switch that differs between the two sides, or -1. */
static int changed_switch(const chord *c, int first) {
  for (int k = first; k < c->switches; k++)
    if (fabs(output(c, c->left, PIECE, k) - output(c, c->right, PIECE, k)) > 0 &&
        (output(c, c->left, IS_ACTIVE, k) > 0 || output(c, c->right, IS_ACTIVE, k) > 0))
      return k;
  return -1;
}

static double delay_of(const chord *c, int k) {
  return -output(c, c->left, CHANGE, k) / output(c, c->left, RATE, k);
}

/* The time that its argument would take from the one side to the other. That is next to nothing,
 * unless it jumps: in t % 1 < d, the comparison also changes where the remainder does. */
static double lag_of(const chord *c, int k) {
  double rise = output(c, c->right, ARGUMENT, k) - output(c, c->left, ARGUMENT, k);
  return fmin(fabs(rise / output(c, c->left, RATE, k)), INFINITY);
}

/* The switch whose crossing makes the others change, or -1. */
static int leading_switch(const chord *c) {
  int best = changed_switch(c, 0);
  for (int k = best; k >= 0; k = changed_switch(c, k + 1))
    best = lag_of(c, k) < lag_of(c, best) ? k : best;
  return best;
}

/* Whether others cross by themselves too, and it matters to which the jump is put down. */
static bool is_ambiguous(const chord *c, int column, int leader) {
  const ls_run *run = c->run;
  double spread = 0, delay = delay_of(c, leader);
  double instant = 0x1p-30 * fabs(c->to - run->first.t) + 16 * ls_time_rounding(c->to);
  for (int k = changed_switch(c, 0); k >= 0; k = changed_switch(c, k + 1))
    spread = lag_of(c, k) <= instant ? fmax(spread, fabs(delay_of(c, k) - delay)) : spread;
  for (int i = 0; spread > 1e-6 * fabs(delay) && i < ls_shown_rows(run); i++) {
    size_t row = ls_tangent_place(run, i, 0, 0) / run->state.cols;
    double y = ls_state_entry(&run->state, (int)ls_shown_row(run, i), column);
    double size = fabs(c->left[row]) + fabs(y / (c->to - run->first.t));
    if (fabs(c->left[row] - c->right[row]) > 1e-9 * size)
      return true;
  }
  return false;
}

/* A crossing that comes later leaves the solution for that much longer with the slope before it. */
static ls_status add_jump(const chord *c, int first, double before, double after) {
  ls_run *run = c->run;
  ls_status status = LS_OK;
  for (int j = first; status == LS_OK && j < first + run->schedule.stride; j++) {
    if ((status = evaluate(c, j, before, c->left)) == LS_OK)
      status = evaluate(c, j, after, c->right);
    int k = leading_switch(c);
    double delay = k < 0 ? NAN : delay_of(c, k);
    if (k >= 0 && is_ambiguous(c, j, k))
      run->doubt = LS_COINCIDES, run->has_doubt = true;
    for (size_t i = 0; isfinite(delay) && i < (size_t)run->state.rows; i++)
      run->trial.y[i * run->state.cols + j] += (c->left[i] - c->right[i]) * delay;
  }
  return status;
}

static ls_status follow_column(chord *c, int first) {
  enum { MOST_CROSSINGS = 4096, HALVINGS = 52 };
  double before = 0;
  for (int count = 0; count < MOST_CROSSINGS; count++) {
    double after = 1;
    ls_status status = evaluate(c, first, before, c->left);
    if (status == LS_OK)
      status = evaluate(c, first, after, c->right);
    if (status != LS_OK || changed_switch(c, 0) < 0)
      return status;
    if (!c->has_crossed)
      ls_state_copy(&c->run->trial, &c->run->state);
    c->has_crossed = true;
    for (int k = 0; k < HALVINGS && status == LS_OK; k++) {
      double middle = (before + after) / 2;
      status = evaluate(c, first, middle, c->right);
      *(changed_switch(c, 0) < 0 ? &before : &after) = middle;
    }
    /* The slope need not have a value on the switch itself, as with x / |x|. */
    while (status == LS_OK && after < 1) {
      status = evaluate(c, first, after, c->right);
      if (ls_all_finite(false)(c->run->state.rows, c->right))
        break;
      after = ls_lesser(after + ls_greater(after - before, DBL_EPSILON), 1);
    }
    if (status != LS_OK || (status = add_jump(c, first, before, after)) != LS_OK)
      return status;
    before = after;
  }
  return LS_NOT_FINITE;
}

/* A break belongs to the step that ends at it. */
ls_status ls_follow_crossings(ls_run *run) {
  ls_span span = run->last;
  double margin = 2 * ls_run_direction(run) * ls_time_rounding(run->at.t);
  double from = run->previous_at.t;
  chord c = {run,
             span.leaves_stop && run->previous_at.steps > 0 ? from + margin : from,
             span.meets_stop && !ls_run_finished(run) ? run->at.t + margin : run->at.t,
             run->engine.switch_count,
             run->engine.crossing_work,
             run->engine.crossing_work + ls_crossing_outputs(run),
             false};
  ls_status status = LS_OK;
  for (int j = 0; j < run->state.cols && status == LS_OK; j += run->schedule.stride)
    status = follow_column(&c, j);
  if (status == LS_OK && c.has_crossed)
    ls_state_copy(&run->state, &run->trial);
  if (status == LS_OK && run->has_doubt && run->doubt == LS_COINCIDES)
    return run->has_doubt = false, LS_DOUBTED;
  return status;
}

ls_growth *ls_growth_of(const ls_run *run) {
  return (ls_growth *)((double *)run->memory + run->memory_size - ls_growth_size(&run->schedule));
}

/* By Gram and Schmidt, in the modified form. */
double ls_orthonormalize(const ls_run *run, ls_state *state, double *logarithms) {
  int rows = ls_shown_rows(run), count = ls_direction_count(run);
  const double *weights = run->schedule.weights;
  double least = 1, most = 1, longest = 0;
  for (int k = 0; k < count; k++) {
    double square = 0;
    for (int i = 0; i < rows; i++) {
      double x = weights[i] * state->y[ls_tangent_place(run, i, 0, k)];
      square += x * x;
    }
    double length = sqrt(square), inverse = length > 0 ? 1 / length : 0;
    /* What is left of it may be the rounding error of a longer one. */
    logarithms[k] += length > 0x1p-46 * longest ? log(length) : -INFINITY;
    longest = ls_greater(longest, length);
    least = length > 0 ? ls_lesser(least, length) : least, most = ls_greater(most, length);
    double *products = run->errors;
    memset(products, 0, count * sizeof(double));
    for (int i = 0; i < rows; i++) {
      double *row = state->y + ls_tangent_place(run, i, 0, 0);
      row[k] *= inverse;
      state->y_low[row + k - state->y] = 0;
      for (int j = k + 1; j < count; j++)
        products[j] += (weights[i] * row[k]) * (weights[i] * row[j]);
    }
    for (int i = 0; i < rows; i++) {
      double *row = state->y + ls_tangent_place(run, i, 0, 0);
      for (int j = k + 1; j < count; j++)
        row[j] -= products[j] * row[k];
    }
  }
  return log(most / least);
}

/* The last direction loses as many digits as it falls behind the first, of tol or of rounding. */
int64_t ls_renew_directions(ls_run *run) {
  ls_growth *growth = ls_growth_of(run);
  if ((double)run->at.steps >= growth->due) {
    bool has_tol = run->schedule.tol > 0;
    double spread = ls_orthonormalize(run, &run->state, growth->logarithms);
    double fitting = floor(growth->interval * ls_lesser((has_tol ? 1 : 8) / spread, 2));
    growth->interval = ls_greater(ls_lesser(fitting, has_tol ? 4 : 32), 1);
    if (growth->due == 0)
      growth->hmax = run->schedule.largest_step;
    else if (has_tol && spread > 0)
      run->schedule.largest_step =
          ls_lesser(growth->hmax, 4 * fabs(run->at.t - growth->t) / spread);
    growth->t = run->at.t;
    growth->due = (double)run->at.steps + growth->interval;
    memset(run->state.history, 0, ls_history_size(&run->state) * sizeof(double));
  }
  return (int64_t)growth->due - run->at.steps;
}
