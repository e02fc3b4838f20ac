/* The events of a run, and their actions. */
#include "bind/run/run.h"
#include "step/tangents.h"
#include "step/watch.h"

static const double *check_entries(lua_State *L, int index, size_t count) {
  const ls_matrix *m = ls_check(L, index, &ls_matrix_type);
  luaL_argcheck(L, (size_t)ls_size(m) == count, index, "wrong length");
  return ls_plain_entries(L, m);
}

/* watch(enclosure or callback, directions, whether each halts) */
static int watch(lua_State *L) {
  ls_run *run = &ls_check_idle(L)->run;
  int count = run->schedule.events, rows = run->state.rows;
  if (!run->watch) {
    ls_owned_arena own = ls_arena_of(L, 1);
    run->watch =
        ls_new_watch(run, check_entries(L, 3, count), check_entries(L, 4, count), &own.base);
  }
  ls_owned_arena arena = ls_push_owner(L);
  ls_function *function = ls_to_function(L, 2, (ls_signature){rows, .total = count}, false, &arena);
  const ls_enclosure *enclosure = ls_test_enclosure(L, 2);
  ls_search *search = ls_new_search(function, enclosure, count, rows, run->height, &arena.base);
  const ls_search *earlier = run->watch->search;
  if (earlier && !earlier->enclosure == !enclosure)
    search->bounding = earlier->bounding;
  ls_set_watched(run, search);
  lua_setiuservalue(L, 1, LS_WATCH_VALUE);
  return 0;
}

static void set_integer(lua_State *L, const char *name, int value) {
  lua_pushinteger(L, value);
  lua_setfield(L, -2, name);
}

/* take_events(list) appends those found since the last call. It gives whether the search has had to
 * make do with the ends of steps. */
static int take_events(lua_State *L) {
  const ls_run_object *self = ls_check_idle(L);
  ls_watch *watch = self->run.watch;
  int rows = self->run.state.rows;
  luaL_checktype(L, 2, LUA_TTABLE);
  for (const ls_event *event = watch->found; event < watch->found + watch->count; event++) {
    lua_createtable(L, 0, 8);
    lua_pushnumber(L, event->t);
    lua_setfield(L, -2, "t");
    ls_matrix *y = ls_new_matrix(L, ls_shown_rows(&self->run), 1, LS_VECTOR);
    for (int i = 0; i < y->rows; i++)
      y->data[i] = event->y[ls_shown_row(&self->run, i)];
    lua_setfield(L, -2, "y");
    set_integer(L, "index", event->index + 1);
    set_integer(L, "direction", event->direction);
    if (self->kind != LS_VECTOR)
      set_integer(L, "column", event->column / self->run.schedule.stride + 1);
    if (self->run.height > rows) {
      lua_pushnumber(L, event->y[rows]);
      lua_setfield(L, -2, "u");
    }
    lua_rawseti(L, 2, (lua_Integer)lua_rawlen(L, 2) + 1);
  }
  watch->count = 0;
  lua_pushboolean(L, watch->search->bounding == LS_BY_ENDS);
  return 1;
}

/* instant(t) gives how far apart two events of the last step may be, and yet be simultaneous. */
static int instant(lua_State *L) {
  ls_span last = ls_check_idle(L)->run.last;
  lua_pushnumber(L, ls_instant(luaL_checknumber(L, 2), fabs(last.to - last.from)));
  return 1;
}

/* cut(t, y, u, has_peeked): see ls_run_cut. Any derivatives are those of the peek, or else stay. */
static int cut(lua_State *L) {
  ls_run *run = &ls_check_idle(L)->run;
  double t = luaL_checknumber(L, 2);
  size_t size = ls_state_size(&run->state), cols = ls_shown_cols(run);
  const double *y = check_entries(L, 3, cols * ls_shown_rows(run));
  const double *u = run->height > run->state.rows ? check_entries(L, 4, cols) : NULL;
  if (!lua_toboolean(L, 5))
    ls_state_copy(&run->trial, &run->state);
  memset(run->trial.y_low, 0, (LS_STATE_ARRAYS - 1) * size * sizeof(double));
  ls_set_shown(run, y, &run->trial);
  for (int j = 0; u && j < run->state.cols; j++)
    run->trial.w[j] = u[j / run->schedule.stride];
  ls_run_cut(run, t);
  /* Where that leaves a record, the crossing is one of a branch that no step has taken. */
  if (lua_toboolean(L, 5) && run->engine.crossings && run->engine.crossings->program) {
    run->last.meets_stop = false;
    ls_follow_crossings(run);
  }
  ls_forget_later_events(run);
  return 0;
}

/* expect_return(index, column, direction, y) gives a status and `is_turned`; see ls_expect_return.
 */
static int expect_return(lua_State *L) {
  ls_run *run = &ls_check_idle(L)->run;
  int index = ls_check_integer(L, 2, "event", 1, run->schedule.events);
  int column = ls_check_integer(L, 3, "column", 1, ls_shown_cols(run)) - 1;
  int direction = ls_check_integer(L, 4, "direction", -1, 1);
  const double *shown = check_entries(L, 5, ls_shown_rows(run));
  double *y = memset(run->errors, 0, run->state.rows * sizeof(double));
  for (int i = 0; i < ls_shown_rows(run); i++)
    y[ls_shown_row(run, i)] = shown[i];
  ls_run_object *self = ls_enter_run(L);
  bool is_turned = false;
  ls_status status = ls_expect_return(&self->run, index - 1, column * run->schedule.stride,
                                      direction, y, &is_turned);
  ls_leave_run(L, self, status);
  if (status == LS_OK) {
    lua_pop(L, 1);
    lua_pushboolean(L, is_turned);
  }
  return 2;
}

void ls_add_event_methods(lua_State *L) {
  static const luaL_Reg methods[] = {
      {"watch", watch}, {"take_events", take_events},     {"instant", instant},
      {"cut", cut},     {"expect_return", expect_return}, {NULL, NULL}};
  luaL_setfuncs(L, methods, 0);
}
