#include "step/watch.h"

/* In the memory, for each column and g: whether g is at rest, the sign that it has to return to,
 * and the time since t0 of its last event. */
enum { RESTS, RETURNS, STARTS };

static double *flags(const ls_run *run, int which, int column) {
  size_t events = run->schedule.events, cols = run->state.cols;
  return ls_entry_array(run, run->schedule.tol > 0 ? LS_SIZE_ARRAYS : 1) +
         (which * cols + column) * events;
}

static double since_start(const ls_run *run, int k, double t) {
  return fabs((t - run->schedule.grid.t0) - flags(run, STARTS, run->watch->column)[k]);
}

ls_watch *ls_new_watch(const ls_run *run, const double *directions, const double *halts,
                       ls_arena *arena) {
  enum { NUMBERS = 1 << 11 };
  ls_watch *self = ls_allocate(arena, 1, sizeof *self);
  int events = run->schedule.events;
  *self = (ls_watch){.directions = ls_duplicate(arena, directions, events, sizeof(double)),
                     .halts = ls_duplicate(arena, halts, events, sizeof(double)),
                     .capacity = 4 * events + NUMBERS / (run->height + 4)};
  for (int k = 0; k < events; k++)
    self->may_halt |= halts[k] != 0;
  self->found = arena->reserve(arena, self->capacity * sizeof(ls_event));
  double *y = arena->reserve(arena, (size_t)self->capacity * run->height * sizeof(double));
  for (int k = 0; k < self->capacity; k++)
    self->found[k].y = y + (size_t)k * run->height;
  self->times = ls_allocate(arena, run->state.cols, sizeof(double));
  self->points = ls_allocate(arena, 2 * (size_t)run->height * run->state.cols, sizeof(double));
  return self;
}

void ls_set_watched(ls_run *run, ls_search *search) {
  ls_watch *self = run->watch;
  if (search->enclosure && search->enclosure->is_opaque)
    search->bounding = LS_BY_SAMPLES;
  search->probe = ls_probe_course;
  search->directions = self->directions;
  self->search = search;
  self->is_current = false;
}

static double value_of(const ls_search *search, int k, const ls_point *point) {
  return point->values[search->switches[k].argument];
}

static double instant(const ls_search *search, double t) { return ls_instant(t, search->bracket); }

static void add_event(ls_run *run, int k, int direction, const ls_point *point) {
  ls_watch *self = run->watch;
  ls_event *event = self->found + self->count++;
  *event = (ls_event){point->t, event->y, k, self->column, direction};
  memcpy(event->y, point->y, run->height * sizeof(double));
}

/* Whether g has moved by no more than the rounding of y since its last event, so that it only
 * flickers. */
static bool flickers(ls_run *run, int k, double since) {
  ls_search *search = run->watch->search;
  const ls_point *at = &search->right;
  ls_point *beside = &search->middle;
  ls_slope_at(run, run->watch->column, at->t, at->y, beside->f);
  double moves[2], way = copysign(since, search->length);
  for (int j = 0; j < 2; j++) {
    beside->t = at->t - (j ? 0 : way);
    for (int i = 0; i < search->rows; i++)
      beside->y[i] =
          at->y[i] - (j ? (i % 3 == 1 ? -32 : 24) * DBL_EPSILON * at->y[i] : way * beside->f[i]);
    if (ls_evaluate_point(search, beside) != LS_OK)
      return false;
    moves[j] = fabs(value_of(search, k, beside) - value_of(search, k, at));
  }
  return moves[0] < moves[1] / 2;
}

/* A solution that has decayed to nothing has any sign. */
static bool has_underflowed(const ls_search *search) {
  bool is_tiny = false;
  for (int i = 0; i < search->rows; i++) {
    double size = fabs(search->end.y[i]) + fabs(search->length * search->right.f[i]);
    if (search->reads[i] && size > 1e-280)
      return false;
    is_tiny |= search->reads[i] && (size > 0 || search->left.y[i] != 0);
  }
  return is_tiny;
}

/* Keeps the events among the changes from `left` to `right`. Gives LS_CROSSED if one halts the run.
 */
static ls_status note_changes(ls_run *run) {
  ls_watch *self = run->watch;
  ls_search *search = self->search;
  double *rests = flags(run, RESTS, self->column), *returns = flags(run, RETURNS, self->column);
  double t = search->right.t;
  ls_status status = LS_OK;
  for (int k = 0; k < search->count; k++) {
    double from = ls_piece_at(search->switches + k, search->left.values);
    double to = ls_piece_at(search->switches + k, search->right.values);
    if (from == to || isnan(from))
      continue;
    int direction = (to > from) - (to < from);
    double since = since_start(run, k, t);
    bool counts = (from != 0 || rests[k] != 0) && since > instant(search, t) &&
                  direction * self->directions[k] >= 0 && !has_underflowed(search);
    rests[k] = 0;
    /* The way back to its own side after an action is no event either. */
    if (counts && since < 0x1p-16 * fabs(search->length))
      counts = returns[k] * direction <= 0 && !flickers(run, k, since);
    if (!counts && direction != 0)
      continue;
    if (returns[k] != 0 && since < 16 * instant(search, t))
      return LS_PILED_UP;
    returns[k] = 0;
    flags(run, STARTS, self->column)[k] = t - run->schedule.grid.t0;
    add_event(run, k, direction, &search->right);
    status = self->halts[k] != 0 || direction == 0 ? LS_CROSSED : status;
  }
  return status;
}

/* Ends the stretch an instant after its start, so that no event of that instant is lost. */
static ls_status look_on_for_an_instant(ls_search *search) {
  double way = copysign(instant(search, search->left.t), search->length);
  search->end.t = search->left.t + way;
  for (int i = 0; i < search->height; i++) {
    search->end.y[i] = search->left.y[i] + way * search->left.f[i];
    search->end.f[i] = search->left.f[i];
  }
  ls_status status = ls_evaluate_point(search, &search->end);
  ls_copy_point(search, &search->right, &search->end);
  /* What is not finite there is past the end of the run. */
  for (int k = 0; k < search->width; k++)
    if (status != LS_OK || isnan(search->right.values[k]))
      search->right.values[k] = search->left.values[k];
  return status == LS_INTERRUPTED ? status : LS_OK;
}

static ls_status check_returns(ls_run *run) {
  const ls_search *search = run->watch->search;
  double *returns = flags(run, RETURNS, run->watch->column), t = search->end.t;
  for (int k = 0; k < search->count; k++) {
    if (returns[k] == 0 || since_start(run, k, t) <= 64 * ls_time_rounding(t))
      continue;
    double value = value_of(search, k, &search->end);
    if (returns[k] * value > 0)
      returns[k] = 0;
    /* The size of a flag is that of g at the action. */
    else if (fabs(value) > 4 * fabs(returns[k]))
      return LS_PILED_UP;
  }
  return LS_OK;
}

static ls_status search_column(ls_run *run, ls_course *course) {
  ls_watch *self = run->watch;
  ls_search *search = self->search;
  size_t size = 2 * (size_t)run->height * sizeof(double);
  double *kept = self->points + 2 * (size_t)run->height * self->column;
  bool is_kept = self->is_begun || (self->is_current && !course->span.leaves_stop);
  if (is_kept) {
    search->left.t = self->times[self->column];
    memcpy(search->left.y, kept, size);
  }
  search->rests = flags(run, RESTS, self->column);
  ls_status status = ls_set_stretch(search, course, &run->state, !is_kept);
  if (status != LS_OK)
    return status;
  self->is_begun = true;
  for (int k = 0; k < search->count; k++)
    if (isnan(value_of(search, k, &search->left)) && isnan(value_of(search, k, &search->end)) &&
        self->count < self->capacity) {
      add_event(run, k, 0, &search->left);
      return LS_CROSSED;
    }
  while (status == LS_OK && search->left.t != search->end.t) {
    status =
        self->count + 2 * search->count > self->capacity ? LS_UNFINISHED : ls_next_change(search);
    if (status != LS_CROSSED)
      continue;
    status = note_changes(run);
    ls_copy_point(search, &search->left, &search->right);
    if (status == LS_CROSSED) {
      status = look_on_for_an_instant(search);
      double t = search->left.t;
      search->right.t = t;
      return status != LS_OK || (status = note_changes(run)) > LS_OK ? status : LS_CROSSED;
    }
  }
  self->times[self->column] = search->left.t;
  memcpy(kept, search->left.y, size);
  return status == LS_OK ? check_returns(run) : status;
}

/* A g with state has its effects once in each step, at the end. */
static ls_status call_in_earnest(const ls_run *run) {
  ls_function *function = run->watch->search->function;
  for (int j = 0; !function->program && j < run->state.cols; j += run->schedule.stride) {
    function->registers[LS_INPUT_T] = run->at.t;
    for (int i = 0; i < run->state.rows; i++)
      function->registers[LS_INPUT_Y + i] = ls_state_entry(&run->state, i, j);
    ls_status status = function->call(function);
    if (status >= LS_CALLBACK_FAILED)
      return status;
  }
  return LS_OK;
}

ls_status ls_follow_events(ls_run *run) {
  ls_watch *self = run->watch;
  ls_course course = {run, &run->previous, run->last, 0};
  ls_status status = ls_update_radius(run);
  self->search->context = &course;
  self->search->radius = run->memory->radius;
  for (; status == LS_OK && self->column < run->state.cols; self->column += run->schedule.stride) {
    course.column = self->column;
    status = search_column(run, &course);
    self->has_halted |= status == LS_CROSSED;
    status = status == LS_CROSSED ? LS_OK : status;
    if (status == LS_OFF_RECORD || status == LS_UNFINISHED)
      return status;
    self->is_begun = false;
  }
  bool has_halted = self->has_halted;
  self->column = 0;
  self->has_halted = false;
  self->is_current = !has_halted && status == LS_OK;
  status = status == LS_OK ? call_in_earnest(run) : status;
  return status == LS_OK && has_halted ? LS_CROSSED : status;
}

/* Sets `left` to a column's state, and `right` to where its slope leads in this time. */
static ls_status look_along_slope(ls_run *run, int column, double way) {
  ls_search *search = run->watch->search;
  search->left.t = run->at.t;
  search->right.t = run->at.t + way;
  ls_read_column(run, &run->state, column, search->left.y);
  ls_status status = ls_slope_at(run, column, run->at.t, search->left.y, search->left.f);
  for (int i = 0; i < search->height; i++)
    search->right.y[i] =
        search->left.y[i] + (isfinite(search->left.f[i]) ? way * search->left.f[i] : 0);
  for (int k = 0; k < 2 && status != LS_INTERRUPTED; k++)
    status = ls_evaluate_point(search, k ? &search->right : &search->left);
  return status == LS_INTERRUPTED ? status : LS_OK;
}

/* The steps have collapsed, so an event that is a few of them ahead is here. */
static ls_status find_event_ahead(ls_run *run, ls_status failure) {
  ls_watch *self = run->watch;
  const ls_search *search = self->search;
  double way = 1024 * ls_run_direction(run) * ls_shortest_step(run->at.t);
  for (self->column = 0; self->column < run->state.cols; self->column += run->schedule.stride) {
    if (look_along_slope(run, self->column, way) != LS_OK)
      return LS_INTERRUPTED;
    for (int k = 0; k < search->count && self->count < self->capacity; k++) {
      double from = value_of(search, k, &search->left), to = value_of(search, k, &search->right);
      int direction = from < 0 && to >= 0 ? 1 : from > 0 && to <= 0 ? -1 : 0;
      if (direction != 0 && self->halts[k] != 0 && direction * self->directions[k] >= 0 &&
          since_start(run, k, run->at.t) > fabs(way)) {
        add_event(run, k, direction, &search->left);
        failure = LS_CROSSED;
      }
    }
  }
  self->column = 0;
  return failure;
}

ls_status ls_approach_edge(ls_run *run, ls_status failure) {
  enum { MOST_ATTEMPTS = 400 };
  ls_watch *self = run->watch;
  if (run->schedule.tol > 0)
    return find_event_ahead(run, failure);
  ls_position at = run->at;
  ls_span whole = run->last;
  int count = self->count;
  ls_state_copy(&run->finer, &run->state);
  double length = (whole.to - whole.from) / 2;
  ls_status status = LS_OK;
  for (int k = 0; k < MOST_ATTEMPTS && status == LS_OK; k++) {
    ls_span span = {run->at.t, run->at.t + length, whole.leaves_stop && run->at.t == at.t, false};
    if (fabs(length) < ls_shortest_step(span.from))
      status = find_event_ahead(run, failure);
    else if (ls_run_direction(run) * (span.to - whole.to) >= 0)
      status = failure;
    if (status != LS_OK)
      break;
    ls_state_copy(&run->trial, &run->state);
    status = ls_run_step_aside(run, run->engine.stepper, span, 1, &run->trial);
    if (status == LS_OK) {
      ls_state_copy(&run->previous, &run->state);
      ls_state_copy(&run->state, &run->trial);
      run->last = span;
      run->at.t = span.to;
      status = ls_follow_events(run);
    } else if (status < LS_CALLBACK_FAILED) {
      status = LS_OK;
    }
    length = ls_lesser(fabs(length), fabs(whole.to - run->at.t)) * ls_run_direction(run) /
             (run->at.t == span.to ? 1.01 : 2);
  }
  run->at.steps += status == LS_CROSSED;
  if (status == LS_CROSSED)
    return status;
  ls_state_copy(&run->state, &run->finer);
  run->at = at;
  *self =
      (ls_watch){self->search, self->directions, self->halts, self->may_halt,        self->found,
                 count,        self->capacity,   self->times, .points = self->points};
  return status == LS_INTERRUPTED || status == LS_OFF_RECORD ? status : failure;
}

void ls_forget_later_events(ls_run *run) {
  double *starts = flags(run, STARTS, 0), elapsed = fabs(run->at.t - run->schedule.grid.t0);
  for (size_t k = 0; k < (size_t)run->schedule.events * run->state.cols; k++)
    starts[k] = fabs(starts[k]) > elapsed ? 0 : starts[k];
}

ls_status ls_expect_return(ls_run *run, int index, int column, int direction, const double *y,
                           bool *is_turned) {
  ls_search *search = run->watch->search;
  search->end.t = run->at.t;
  memcpy(search->end.y, y, search->rows * sizeof(double));
  ls_status status = ls_evaluate_point(search, &search->end);
  if (status != LS_INTERRUPTED)
    status = look_along_slope(run, column, 0x1p-20 * (run->last.to - run->last.from));
  double now = value_of(search, index, &search->left);
  double next = value_of(search, index, &search->right);
  *is_turned =
      fabs(now) <= 2 * fabs(value_of(search, index, &search->end)) + 0x1p-16 * fabs(next - now) &&
      direction * (next - now) <= 0;
  flags(run, STARTS, column)[index] = run->at.t - run->schedule.grid.t0;
  flags(run, RETURNS, column)[index] = *is_turned ? -direction * (fabs(now) + DBL_MIN) : 0;
  return status;
}
