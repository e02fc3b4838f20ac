/* The run loop as an object that the library drives. */
#include "step/run.h"
#include "base/bounds.h"
#include "bind/module.h"
#include "bind/run/stepper.h"
#include <math.h>

enum { STEPPER_VALUE = 2, WATCH_VALUE, JUMPS_VALUE, POSITION_NUMBERS = 6 };

typedef struct {
  const ls_type *type;
  ls_run run;
  ls_kind kind;
  bool extended, busy;
} run_object;

static const ls_type run_type = {"run"}, watch_type = {"watch"};

static double number_field(lua_State *L, const char *name, double absent) {
  double value = lua_getfield(L, 1, name) == LUA_TNUMBER ? lua_tonumber(L, -1) : absent;
  lua_pop(L, 1);
  return value;
}

static ls_schedule read_schedule(lua_State *L, ls_arena *arena) {
  ls_schedule schedule = {{number_field(L, "t0", 0), number_field(L, "h", 0)},
                          number_field(L, "t1", 0),
                          (int64_t)number_field(L, "steps", 0),
                          .tol = number_field(L, "tol", 0),
                          .floor = number_field(L, "floor", -1),
                          .largest_step = number_field(L, "hmax", INFINITY),
                          .order = (int)number_field(L, "order", 1)};
  lua_getfield(L, 1, "short_last");
  schedule.short_last = lua_toboolean(L, -1);
  lua_getfield(L, 1, "stops");
  const ls_matrix *stops = ls_test_matrix(L, -1);
  if (stops) {
    schedule.stop_count = ls_size(stops);
    schedule.stops = ls_duplicate(arena, stops->data, ls_size(stops), sizeof(double));
  }
  lua_pop(L, 2);
  return schedule;
}

/* run(schedule, y0, u0), with a vector u0 only if u is carried. */
static int new_run(lua_State *L) {
  luaL_checktype(L, 1, LUA_TTABLE);
  const ls_matrix *y0 = ls_check(L, 2, &ls_matrix_type), *u0 = ls_test_matrix(L, 3);
  luaL_argcheck(L, !u0 || ls_size(u0) == y0->cols, 3, "wrong length");
  run_object *self = ls_new(L, &run_type, sizeof *self, JUMPS_VALUE);
  *self = (run_object){&run_type, .kind = y0->kind, .extended = u0 != NULL};
  ls_owned_arena arena = ls_arena_of(L, -1);
  ls_run_init(&self->run, read_schedule(L, &arena.base), y0->rows, y0->cols, &arena.base);
  memcpy(self->run.state.y, ls_plain_entries(L, y0), ls_size(y0) * sizeof(double));
  if (u0)
    memcpy(self->run.state.w, ls_plain_entries(L, u0), y0->cols * sizeof(double));
  return 1;
}

static run_object *check_idle(lua_State *L) {
  run_object *self = ls_check(L, 1, &run_type);
  if (self->busy)
    ls_raise(L, "a stepper cannot be stepped from inside its own step");
  return self;
}

static run_object *enter(lua_State *L) {
  run_object *self = check_idle(L);
  lua_getiuservalue(L, 1, STEPPER_VALUE);
  self->run.stepper = ls_check_stepper(L, -1, self->run.state.rows, self->run.state.cols);
  lua_pop(L, 1);
  ls_callback_state = L;
  self->busy = true;
  return self;
}

/* Pushes the name of the status, and what lies behind a failure. */
static int leave(lua_State *L, run_object *self, ls_status status) {
  static const char *const names[] = {[LS_OK] = "ok",
                                      [LS_NOT_FINITE] = "not finite",
                                      [LS_NO_CONVERGENCE] = "no convergence",
                                      [LS_CALLBACK_REFUSED] = "raised",
                                      [LS_CALLBACK_FAILED] = "raised",
                                      [LS_INTERRUPTED] = "raised",
                                      [LS_STEP_COLLAPSED] = "collapsed",
                                      [LS_CROSSED] = "crossed",
                                      [LS_OFF_RECORD] = "off record",
                                      [LS_LAST_STEP] = "last step",
                                      [LS_PAUSED] = "paused"};
  self->busy = false;
  lua_pushstring(L, names[status]);
  ls_status cause = status == LS_STEP_COLLAPSED ? self->run.obstacle : status;
  if (cause >= LS_CALLBACK_REFUSED && cause <= LS_INTERRUPTED)
    ls_push_callback_error(L);
  else
    lua_pushstring(L, names[cause]);
  return 2;
}

/* attach(stepper, spares_last). Setting one, the same too, drops what it remembers from before. */
static int attach(lua_State *L) {
  ls_run *run = &check_idle(L)->run;
  ls_stepper *stepper = ls_check_stepper(L, 2, run->state.rows, run->state.cols);
  ls_owned_arena arena = ls_arena_of(L, 1);
  ls_run_fit_history(run, stepper->guesses, &arena.base);
  stepper->remembers &= !stepper->calls_back;
  run->spares_last = lua_toboolean(L, 3);
  lua_settop(L, 2);
  lua_setiuservalue(L, 1, STEPPER_VALUE);
  return 0;
}

/* watch(function, count). The values that an earlier function gave stay. */
static int watch(lua_State *L) {
  ls_run *run = &check_idle(L)->run;
  if (!run->watched) {
    ls_owned_arena own = ls_arena_of(L, 1);
    run->watch_count = ls_check_integer(L, 3, "watch", 1, LS_MAX_ENTRIES);
    run->watched = ls_allocate(&own.base, 2 * (size_t)run->watch_count, sizeof(double));
    run->watched_before = run->watched + run->watch_count;
  }
  ls_new(L, &watch_type, sizeof(void *), 1);
  ls_owned_arena arena = ls_arena_of(L, -1);
  ls_signature signature = {(int)ls_state_size(&run->state), run->watch_count, .leading = 0};
  run->watch = ls_to_function(L, 2, signature, false, &arena);
  lua_setiuservalue(L, 1, WATCH_VALUE);
  return 0;
}

/* watch_jumps(pieces, energy, lines, parameters, whether the lines are others than before): see
 * ls_jumps. Without arguments it ends the watch. */
static int watch_jumps(lua_State *L) {
  ls_run *run = &check_idle(L)->run;
  if (lua_isnone(L, 2) && run->jumps) {
    run->jumps->pieces = NULL;
    run->jumps->has_started = false;
    return 0;
  }
  int rows = run->state.rows, cols = run->state.cols;
  int lines = ls_check_integer(L, 4, "lines", 1, LS_MOST_LINES);
  ls_signature signature = {rows, LS_MOST_LINES, .parameters = ls_test_matrix(L, 5)};
  if (!run->jumps) {
    ls_owned_arena own = ls_arena_of(L, 1);
    run->jumps = ls_new_jumps(rows, cols, &own.base);
  }
  if (lua_toboolean(L, 6))
    memset(run->jumps->first, 0, sizeof run->jumps->first);
  ls_new(L, &watch_type, sizeof(void *), 1);
  ls_owned_arena arena = ls_arena_of(L, -1);
  ls_function *pieces = ls_to_function(L, 2, signature, cols > 1, &arena);
  signature.total++;
  ls_set_pieces(run->jumps, pieces, ls_to_function(L, 3, signature, false, &arena), lines, cols);
  lua_setiuservalue(L, 1, JUMPS_VALUE);
  return 0;
}

static int start_watch(lua_State *L) {
  run_object *self = enter(L);
  return leave(L, self, ls_run_start_watch(&self->run));
}

/* Gives whether the search for jumps is what went off a record. It then leaves that step out. */
static int skip_jumps(lua_State *L) {
  ls_jumps *jumps = check_idle(L)->run.jumps;
  bool is_stuck = jumps && jumps->pieces && jumps->is_stuck;
  if (is_stuck)
    jumps->skips = true;
  lua_pushboolean(L, is_stuck);
  return 1;
}

/* Gives the line, the time and the size of a jump that it has not given before, or nothing. */
static int next_jump(lua_State *L) {
  ls_jumps *jumps = check_idle(L)->run.jumps;
  for (int k = 1; jumps && k < LS_MOST_LINES; k++)
    if (jumps->first[k].size > 0) {
      lua_pushinteger(L, k);
      lua_pushnumber(L, jumps->first[k].t);
      lua_pushnumber(L, jumps->first[k].size);
      jumps->first[k].size = -1;
      return 3;
    }
  return 0;
}

/* go(limit, pause, every, samples): see ls_run_go. The table of samples has t, y, u and count. */
static int go(lua_State *L) {
  ls_poll(L);
  const ls_state *state = &check_idle(L)->run.state;
  int64_t limit = luaL_checkinteger(L, 2);
  double pause = luaL_optnumber(L, 3, NAN);
  ls_samples samples = {.every = luaL_optinteger(L, 4, 0)};
  lua_settop(L, 5);
  if (samples.every > 0) {
    for (int i = 0; i < 4; i++)
      lua_getfield(L, 5, (const char *[]){"t", "y", "u", "count"}[i]);
    ls_matrix *t = ls_check(L, 6, &ls_matrix_type), *y = ls_check(L, 7, &ls_matrix_type);
    ls_matrix *u = ls_test_matrix(L, 8);
    samples = (ls_samples){t->data, y->data,      u ? u->data : NULL, lua_tointeger(L, 9),
                           t->rows, samples.every};
    luaL_argcheck(L,
                  samples.count >= 0 && (size_t)ls_size(y) == t->rows * ls_state_size(state) &&
                      (!u || ls_size(u) == t->rows * state->cols),
                  5, "wrong shape");
  }
  run_object *self = enter(L);
  ls_status status = ls_run_go(&self->run, limit, pause, &samples);
  self->busy = false;
  if (samples.every > 0) {
    lua_pushinteger(L, samples.count);
    lua_setfield(L, 5, "count");
  }
  return leave(L, self, status);
}

static int push_state(lua_State *L, const run_object *self, const ls_state *state) {
  ls_new_from(L, state->rows, state->cols, self->kind, state->y);
  if (!self->extended) {
    lua_pushnil(L);
  } else if (self->kind == LS_VECTOR) {
    lua_pushnumber(L, ls_state_u(state, 0));
  } else {
    ls_matrix *u = ls_new_matrix(L, state->cols, 1, LS_VECTOR);
    for (int j = 0; j < state->cols; j++)
      u->data[j] = ls_state_u(state, j);
  }
  return 2;
}

/* Gives t, y and u. */
static int current(lua_State *L) {
  const run_object *self = ls_check(L, 1, &run_type);
  lua_pushnumber(L, self->run.at.t);
  return 1 + push_state(L, self, &self->run.state);
}

/* Gives the steps taken, t, whether the run is finished, and the steps rejected. */
static int position(lua_State *L) {
  const ls_run *run = &((run_object *)ls_check(L, 1, &run_type))->run;
  lua_pushinteger(L, run->at.steps);
  lua_pushnumber(L, run->at.t);
  lua_pushboolean(L, ls_run_finished(run));
  lua_pushinteger(L, run->at.rejected);
  return 4;
}

static int evaluations(lua_State *L) {
  const ls_state *state = &((run_object *)ls_check(L, 1, &run_type))->run.state;
  bool attached = lua_getiuservalue(L, 1, STEPPER_VALUE) != LUA_TNIL;
  lua_pushinteger(L, attached ? ls_check_stepper(L, -1, state->rows, state->cols)->evaluations : 0);
  return 1;
}

/* Gives the first and last column that the latest failure may lie in, or zeros. */
static int failed_columns(lua_State *L) {
  run_object *self = enter(L);
  self->busy = false;
  for (int i = 0; i < 2; i++)
    lua_pushinteger(L, self->run.stepper->failed[i]);
  return 2;
}

/* Gives the time at which the last step began, and the watched values then and now. */
static int last_step(lua_State *L) {
  const ls_run *run = &((run_object *)ls_check(L, 1, &run_type))->run;
  lua_pushnumber(L, run->previous_t);
  if (!run->watch)
    return 1;
  ls_new_from(L, run->watch_count, 1, LS_VECTOR, run->watched_before);
  ls_new_from(L, run->watch_count, 1, LS_VECTOR, run->watched);
  return 3;
}

/* Gives a status, and then y and u at a time within the last step. */
static int peek(lua_State *L) {
  double t = luaL_checknumber(L, 2);
  run_object *self = enter(L);
  ls_status status = ls_run_peek(&self->run, t);
  leave(L, self, status);
  if (status != LS_OK)
    return 2;
  lua_pop(L, 1);
  return 1 + push_state(L, self, &self->run.trial);
}

/* The position and the state as one vector, and the history, if any, as another. From these
 * `restore` goes on with the same bits. */
static int save(lua_State *L) {
  const ls_run *run = &((run_object *)ls_check(L, 1, &run_type))->run;
  size_t size = LS_STATE_ARRAYS * ls_state_size(&run->state);
  ls_matrix *saved = ls_new_matrix(L, (lua_Integer)size + POSITION_NUMBERS, 1, LS_VECTOR);
  ls_position at = run->at;
  double head[POSITION_NUMBERS] = {
      at.t, at.h, (double)at.steps, (double)at.rejected, (double)at.node, (double)at.stop};
  memcpy(saved->data, head, sizeof head);
  memcpy(saved->data + POSITION_NUMBERS, run->state.y, size * sizeof(double));
  if (ls_history_size(&run->state) == 0)
    return 1;
  ls_new_from(L, (int)ls_history_size(&run->state), 1, LS_VECTOR, run->state.history);
  return 2;
}

static bool is_count(double x, double most) { return x >= 0 && x <= most && x == floor(x); }

/* Gives whether the state fits this run. A history that does not is only a guess, and is dropped.
 */
static int restore(lua_State *L) {
  ls_run *run = &check_idle(L)->run;
  const ls_matrix *saved = ls_check(L, 2, &ls_matrix_type), *history = ls_test_matrix(L, 3);
  size_t remembered = ls_history_size(&run->state);
  size_t size = LS_STATE_ARRAYS * ls_state_size(&run->state);
  const double *head = saved->data;
  bool fits = (size_t)ls_size(saved) == size + POSITION_NUMBERS && ls_first_not_finite(saved) < 0 &&
              is_count(head[2], 0x1p53) && is_count(head[3], 0x1p53) &&
              is_count(head[4], (double)run->schedule.steps) &&
              is_count(head[5], run->schedule.stop_count);
  if (fits) {
    run->at = (ls_position){head[0],          head[1],          (int64_t)head[2],
                            (int64_t)head[3], (int64_t)head[4], (int64_t)head[5]};
    memcpy(run->state.y, head + POSITION_NUMBERS, size * sizeof(double));
    memset(run->state.history, 0, remembered * sizeof(double));
    if (history && (size_t)ls_size(history) == remembered)
      memcpy(run->state.history, history->data, remembered * sizeof(double));
  }
  lua_pushboolean(L, fits);
  return 1;
}

/* A bare userdata with the given metatable, for public objects that scripts cannot pry open. */
static int new_handle(lua_State *L) {
  luaL_checktype(L, 1, LUA_TTABLE);
  lua_newuserdatauv(L, 0, 0);
  lua_pushvalue(L, 1);
  lua_setmetatable(L, -2);
  return 1;
}

void ls_open_runs(lua_State *L) {
  static const luaL_Reg methods[] = {{"attach", attach},
                                     {"watch", watch},
                                     {"watch_jumps", watch_jumps},
                                     {"start_watch", start_watch},
                                     {"next_jump", next_jump},
                                     {"skip_jumps", skip_jumps},
                                     {"go", go},
                                     {"current", current},
                                     {"position", position},
                                     {"evaluations", evaluations},
                                     {"last_step", last_step},
                                     {"peek", peek},
                                     {"save", save},
                                     {"failed_columns", failed_columns},
                                     {"restore", restore},
                                     {NULL, NULL}};
  ls_define(L, &run_type, methods);
  luaL_setfuncs(L, (const luaL_Reg[]){{"run", new_run}, {"handle", new_handle}, {NULL, NULL}}, 0);
}
