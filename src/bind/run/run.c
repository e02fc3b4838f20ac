/* The run loop as an object that the library drives. */
#include "bind/run/run.h"
#include "bind/module.h"
#include "bind/run/stepper.h"
#include "step/halving.h"
#include "step/slopes.h"
#include "step/tangents.h"
#include "step/timeline.h"

enum { POSITION_NUMBERS = 6 };

static const ls_type run_type = {"run"};

static double number_field(lua_State *L, const char *name, double absent) {
  double value = lua_getfield(L, 1, name) == LUA_TNUMBER ? lua_tonumber(L, -1) : absent;
  lua_pop(L, 1);
  return value;
}

static const double *copy_field(lua_State *L, const char *name, int *count, ls_arena *arena) {
  lua_getfield(L, 1, name);
  const ls_matrix *m = ls_test_matrix(L, -1);
  const double *copy = m ? ls_duplicate(arena, m->data, ls_size(m), sizeof(double)) : NULL;
  *count = m ? ls_size(m) : 0;
  lua_pop(L, 1);
  return copy;
}

static ls_schedule read_schedule(lua_State *L, int rows, ls_arena *arena) {
  ls_schedule schedule = {{number_field(L, "t0", 0), number_field(L, "h", 0)},
                          number_field(L, "t1", 0),
                          .steps = (int64_t)number_field(L, "steps", 0),
                          .tol = number_field(L, "tol", 0),
                          .events = (int)luaL_optinteger(L, 4, 0)};
  lua_getfield(L, 1, "short_last");
  schedule.short_last = lua_toboolean(L, -1);
  lua_pop(L, 1);
  schedule.stride = (int)number_field(L, "stride", 1);
  schedule.blocks = (int)number_field(L, "blocks", 0);
  schedule.weights = copy_field(L, "weights", &(int){0}, arena);
  double scaled_steps = number_field(L, "scaled_steps", -1);
  if ((schedule.is_scaled = scaled_steps >= 0))
    schedule.steps = (int64_t)scaled_steps;
  schedule.stops = copy_field(L, "stops", &schedule.stop_count, arena);
  if (schedule.tol > 0) {
    int count;
    schedule.span = number_field(L, "span", fabs(schedule.t1 - schedule.grid.t0));
    schedule.largest_step = number_field(L, "hmax", INFINITY);
    schedule.atol = copy_field(L, "atol", &count, arena);
    luaL_argcheck(L, !schedule.atol || count == rows, 1, "wrong length");
  }
  return schedule;
}

/* run(schedule, y0, u0, the count of events), with a vector u0 only if u is carried. */
static int new_run(lua_State *L) {
  luaL_checktype(L, 1, LUA_TTABLE);
  lua_settop(L, 4);
  const ls_matrix *y0 = ls_check(L, 2, &ls_matrix_type), *u0 = ls_test_matrix(L, 3);
  luaL_argcheck(L, !u0 || ls_size(u0) == y0->cols, 3, "wrong length");
  ls_run_object *self = ls_new(L, &run_type, sizeof *self, LS_RUN_VALUES);
  *self = (ls_run_object){&run_type,
                          .kind = number_field(L, "shows_vector", 0) != 0 ? LS_VECTOR : y0->kind};
  ls_owned_arena arena = ls_arena_of(L, -1);
  ls_run_init(&self->run, read_schedule(L, y0->rows, &arena.base), y0->rows, y0->cols, u0 != NULL,
              &arena.base);
  memcpy(self->run.state.y, ls_plain_entries(L, y0), ls_size(y0) * sizeof(double));
  if (u0)
    memcpy(self->run.state.w, ls_plain_entries(L, u0), y0->cols * sizeof(double));
  return 1;
}

ls_run_object *ls_check_idle(lua_State *L) {
  ls_run_object *self = ls_check(L, 1, &run_type);
  if (self->busy)
    ls_raise(L, "a stepper cannot be stepped from inside its own step");
  return self;
}

ls_run_object *ls_enter_run(lua_State *L) {
  ls_run_object *self = ls_check_idle(L);
  /* It may have none yet. */
  lua_getiuservalue(L, 1, LS_STEPPER_VALUE);
  ls_check_stepper(L, -1, self->run.state.rows, self->run.state.cols);
  lua_pop(L, 1);
  ls_callback_state = L;
  self->busy = true;
  return self;
}

int ls_leave_run(lua_State *L, ls_run_object *self, ls_status status) {
  static const char *const names[] = {[LS_OK] = "ok",
                                      [LS_NOT_FINITE] = "not finite",
                                      [LS_NO_CONVERGENCE] = "no convergence",
                                      [LS_CALLBACK_REFUSED] = "raised",
                                      [LS_CALLBACK_FAILED] = "raised",
                                      [LS_INTERRUPTED] = "raised",
                                      [LS_STEP_COLLAPSED] = "collapsed",
                                      [LS_CROSSED] = "crossed",
                                      [LS_PILED_UP] = "piled up",
                                      [LS_UNFINISHED] = "unfinished",
                                      [LS_DOUBTED] = "doubted",
                                      [LS_OFF_RECORD] = "off record",
                                      [LS_LAST_STEP] = "last step",
                                      [LS_PAUSED] = "paused"};
  static const char *const doubts[] = {"stiff",         "slides", "regrows",
                                       "needs a check", "strays", "coincides"};
  self->busy = false;
  lua_pushstring(L, names[status]);
  ls_status cause = status == LS_STEP_COLLAPSED ? self->run.obstacle : status;
  if (cause >= LS_CALLBACK_REFUSED && cause <= LS_INTERRUPTED)
    ls_push_callback_error(L);
  else
    lua_pushstring(L, status == LS_DOUBTED ? doubts[self->run.doubt] : names[cause]);
  return 2;
}

/* go(limit, pause, every, samples): see ls_run_go. The table of samples has t, y, u and count. */
static int go(lua_State *L) {
  ls_poll(L);
  const ls_run *run = &ls_check_idle(L)->run;
  size_t cols = ls_shown_cols(run);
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
                  samples.count >= 0 && (size_t)ls_size(y) == t->rows * cols * ls_shown_rows(run) &&
                      (!u || (size_t)ls_size(u) == t->rows * cols),
                  5, "wrong shape");
  }
  ls_run_object *self = ls_enter_run(L);
  ls_status status = ls_run_go(&self->run, limit, pause, &samples);
  self->busy = false;
  if (samples.every > 0) {
    lua_pushinteger(L, samples.count);
    lua_setfield(L, 5, "count");
  }
  return ls_leave_run(L, self, status);
}

static int push_state(lua_State *L, const ls_run_object *self, const ls_state *state) {
  const ls_run *run = &self->run;
  ls_show_state(run, state,
                ls_new_matrix(L, ls_shown_rows(run), ls_shown_cols(run), self->kind)->data);
  if (self->run.height == state->rows) {
    lua_pushnil(L);
  } else if (self->kind == LS_VECTOR) {
    lua_pushnumber(L, ls_state_u(state, 0));
  } else {
    ls_matrix *u = ls_new_matrix(L, ls_shown_cols(run), 1, LS_VECTOR);
    for (int j = 0; j < u->rows; j++)
      u->data[j] = ls_state_u(state, j * run->schedule.stride);
  }
  return 2;
}

/* Gives t, y and u. */
static int current(lua_State *L) {
  const ls_run_object *self = ls_check(L, 1, &run_type);
  lua_pushnumber(L, self->run.at.t);
  return 1 + push_state(L, self, &self->run.state);
}

/* Gives the steps taken, t, whether the run is finished, and the steps rejected. */
static int position(lua_State *L) {
  const ls_run *run = &((ls_run_object *)ls_check(L, 1, &run_type))->run;
  lua_pushinteger(L, run->at.steps);
  lua_pushnumber(L, run->at.t);
  lua_pushboolean(L, ls_run_finished(run));
  lua_pushinteger(L, run->at.rejected);
  return 4;
}

/* Those of the stepper that it has now, and under a tolerance those of the field. */
static int evaluations(lua_State *L) {
  const ls_run *run = &((ls_run_object *)ls_check(L, 1, &run_type))->run;
  bool attached = lua_getiuservalue(L, 1, LS_STEPPER_VALUE) != LUA_TNIL;
  int64_t own =
      attached ? ls_check_stepper(L, -1, run->state.rows, run->state.cols)->evaluations : 0;
  lua_pushinteger(L, own + (run->schedule.tol > 0 ? run->evaluations : 0));
  return 1;
}

static int evaluator(lua_State *L) {
  lua_pushstring(L,
                 ls_evaluator_names[((ls_run_object *)ls_check(L, 1, &run_type))->run.evaluator]);
  return 1;
}

/* Gives the first and last column that the latest failure may lie in, or zeros. */
static int failed_columns(lua_State *L) {
  ls_run_object *self = ls_enter_run(L);
  self->busy = false;
  for (int i = 0; i < 2; i++)
    lua_pushinteger(L, self->run.engine.stepper->failed[i]);
  return 2;
}

/* Gives the spectral radius of the Jacobian here, its damping, and the next step to try. */
static int stiffness(lua_State *L) {
  ls_run_object *self = ls_enter_run(L);
  ls_run *run = &self->run;
  run->memory->radius_due = run->schedule.tol > 0 ? run->memory->radius_due : 0;
  ls_status status = run->engine.field ? ls_update_radius(run) : LS_OK;
  ls_leave_run(L, self, status);
  if (status != LS_OK)
    return lua_error(L);
  lua_pushnumber(L, run->memory->radius);
  lua_pushnumber(L, run->memory->damping);
  lua_pushnumber(L, fabs(run->at.h));
  return 3;
}

/* check(stepper, sound) gives the three ls_step_errors of the next step, or nothing if that leaves
 * the record. */
static int check(lua_State *L) {
  const ls_state *state = &ls_check_idle(L)->run.state;
  ls_stepper *stepper = ls_check_stepper(L, 2, state->rows, state->cols);
  double sound = luaL_checknumber(L, 3);
  ls_run_object *self = ls_enter_run(L);
  ls_step_errors errors;
  ls_status status = ls_check_by_halving(&self->run, stepper, sound, &errors);
  ls_leave_run(L, self, status);
  if (status == LS_INTERRUPTED)
    return lua_error(L);
  lua_pushnumber(L, errors.established);
  lua_pushnumber(L, errors.from_rest);
  lua_pushnumber(L, errors.any);
  return status == LS_OFF_RECORD ? 0 : 3;
}

/* regrid(steps, y0) starts a run without stops or u again, in so many steps. */
static int regrid(lua_State *L) {
  ls_run *run = &ls_check_idle(L)->run;
  const ls_matrix *y0 = ls_check(L, 3, &ls_matrix_type);
  size_t size = ls_state_size(&run->state);
  luaL_argcheck(L, (size_t)ls_size(y0) == size, 3, "wrong size");
  ls_schedule *schedule = &run->schedule;
  schedule->steps = luaL_checkinteger(L, 2);
  schedule->grid.h = (schedule->t1 - schedule->grid.t0) / (double)schedule->steps;
  run->at = (ls_position){.t = schedule->grid.t0, schedule->grid.h};
  run->engine.timeline = NULL;
  run->memory->is_on_break = false;
  memset(run->state.y, 0, LS_STATE_ARRAYS * size * sizeof(double));
  memcpy(run->state.y, ls_plain_entries(L, y0), size * sizeof(double));
  return 0;
}

/* resolves(h) gives whether the problem is smooth up to t1, and steps of h miss no feature. */
static int resolves(lua_State *L) {
  ls_run *run = &ls_check_idle(L)->run;
  lua_pushboolean(L, ls_is_resolved_by(run, luaL_checknumber(L, 2)));
  return 1;
}

/* Gives a status, and then y and u at a time within the last step. */
static int peek(lua_State *L) {
  double t = luaL_checknumber(L, 2);
  ls_run_object *self = ls_enter_run(L);
  ls_status status = ls_run_peek(&self->run, t);
  ls_leave_run(L, self, status);
  if (status != LS_OK)
    return 2;
  lua_pop(L, 1);
  return 1 + push_state(L, self, &self->run.trial);
}

/* The position and the state as one vector, the memory as another, and the history, if any. From
 * these `restore` goes on with the same bits. */
static int save(lua_State *L) {
  const ls_run *run = &((ls_run_object *)ls_check(L, 1, &run_type))->run;
  size_t size = LS_STATE_ARRAYS * ls_state_size(&run->state);
  ls_matrix *saved = ls_new_matrix(L, (lua_Integer)size + POSITION_NUMBERS, 1, LS_VECTOR);
  ls_position at = run->at;
  double head[POSITION_NUMBERS] = {
      at.t, at.h, (double)at.steps, (double)at.rejected, (double)at.node, (double)at.stop};
  memcpy(saved->data, head, sizeof head);
  memcpy(saved->data + POSITION_NUMBERS, run->state.y, size * sizeof(double));
  ls_new_from(L, (int)run->memory_size, 1, LS_VECTOR, (const double *)run->memory);
  if (ls_history_size(&run->state) == 0)
    return 2;
  ls_new_from(L, (int)ls_history_size(&run->state), 1, LS_VECTOR, run->state.history);
  return 3;
}

static bool is_count(double x, double most) { return x >= 0 && x <= most && x == floor(x); }

/* Gives whether the state fits this run. A memory or history that does not is dropped.
 */
static int restore(lua_State *L) {
  ls_run *run = &ls_check_idle(L)->run;
  const ls_matrix *saved = ls_check(L, 2, &ls_matrix_type), *memory = ls_test_matrix(L, 3);
  const ls_matrix *history = ls_test_matrix(L, 4);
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
    if (memory && (size_t)ls_size(memory) == run->memory_size && ls_first_not_finite(memory) < 0)
      memcpy(run->memory, memory->data, run->memory_size * sizeof(double));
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
  static const luaL_Reg methods[] = {{"go", go},
                                     {"current", current},
                                     {"position", position},
                                     {"evaluations", evaluations},
                                     {"evaluator", evaluator},
                                     {"stiffness", stiffness},
                                     {"check", check},
                                     {"resolves", resolves},
                                     {"regrid", regrid},
                                     {"peek", peek},
                                     {"save", save},
                                     {"failed_columns", failed_columns},
                                     {"restore", restore},
                                     {NULL, NULL}};
  ls_define(L, &run_type, methods);
  lua_getfield(L, -1, "metatables");
  lua_getfield(L, -1, run_type.name);
  ls_add_engine_methods(L);
  ls_add_event_methods(L);
  ls_add_tangent_methods(L);
  lua_pop(L, 2);
  luaL_setfuncs(L, (const luaL_Reg[]){{"run", new_run}, {"handle", new_handle}, {NULL, NULL}}, 0);
}
