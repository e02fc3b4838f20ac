/* Handing a run the problem and the method. */
#include "base/bounds.h"
#include "bind/run/run.h"
#include "bind/run/stepper.h"

static const ls_type owner_type = {"functions of a run"};

ls_owned_arena ls_push_owner(lua_State *L) {
  ls_new(L, &owner_type, sizeof(void *), 1);
  return ls_arena_of(L, -1);
}

enum { STEPPER = 2, PARTS };

static double number_part(lua_State *L, const char *name) {
  int type = lua_getfield(L, PARTS, name);
  double value = type == LUA_TNUMBER ? lua_tonumber(L, -1) : lua_toboolean(L, -1);
  lua_pop(L, 1);
  return value;
}

/* Leaves the part on the stack, and gives its index; or 0. */
static int push_part(lua_State *L, const char *name) {
  lua_getfield(L, PARTS, name);
  return lua_toboolean(L, -1) ? lua_gettop(L) : 0;
}

static const double *numbers_part(lua_State *L, const char *name, size_t count, ls_arena *arena) {
  int index = push_part(L, name);
  const ls_matrix *m = index ? ls_check(L, index, &ls_matrix_type) : NULL;
  luaL_argcheck(L, !m || (size_t)ls_size(m) == count, PARTS, "wrong size");
  return m ? ls_duplicate(arena, m->data, count, sizeof(double)) : NULL;
}

static ls_search *search_part(lua_State *L, const char *name, int rows, int height,
                              const ls_matrix *parameters, ls_owned_arena *arena) {
  int index = push_part(L, name);
  const ls_enclosure *enclosure = index ? ls_test_enclosure(L, index) : NULL;
  if (!enclosure)
    return NULL;
  const ls_program *program = enclosure->program;
  ls_signature signature = {program->input_count - program->parameter_count - LS_INPUT_Y,
                            .parameters = parameters};
  return ls_new_search(ls_to_function(L, index, signature, false, arena), enclosure, 0, rows,
                       height, &arena->base);
}

static void read_functions(lua_State *L, ls_run *run) {
  ls_engine *engine = &run->engine;
  int rows = run->state.rows, index;
  luaL_checkstack(L, 2 * LUA_MINSTACK, NULL);
  ls_owned_arena arena = ls_push_owner(L);
  const ls_matrix *parameters = push_part(L, "values") ? ls_test_matrix(L, -1) : NULL;
  if ((index = push_part(L, "field")) != 0) {
    ls_signature signature = {rows, run->height, .parameters = parameters};
    engine->field = ls_to_function(L, index, signature, false, &arena);
  }
  if ((index = push_part(L, "rounding")) != 0) {
    ls_signature signature = {rows, rows, 1, {rows}, parameters};
    engine->rounding = ls_to_function(L, index, signature, false, &arena);
  }
  if ((index = push_part(L, "single")) != 0) {
    engine->single = ls_check_stepper(L, index, rows, 1);
    ls_anchor(L, arena.owner, index);
  }
  if ((index = push_part(L, "pace")) != 0)
    engine->pace =
        ls_to_function(L, index, (ls_signature){rows, 4, .parameters = parameters}, false, &arena);
  if ((index = push_part(L, "lifted")) != 0) {
    engine->lifted = ls_check_stepper(L, index, rows + 2, 1);
    ls_anchor(L, arena.owner, index);
  }
  engine->groups = numbers_part(L, "groups", rows, &arena.base);
  engine->units = numbers_part(L, "units", rows, &arena.base);
  engine->feed_count = (size_t)number_part(L, "feed_count");
  engine->feeds = numbers_part(L, "feeds", 3 * engine->feed_count, &arena.base);
  engine->floors = numbers_part(L, "floors", ls_state_size(&run->state), &arena.base);
  if ((index = push_part(L, "crossings")) != 0) {
    engine->switch_count = (int)number_part(L, "switch_count");
    ls_signature signature = {rows, (int)ls_crossing_outputs(run), .parameters = parameters};
    engine->crossings = ls_to_function(L, index, signature, false, &arena);
    engine->crossing_work = ls_allocate(&arena.base, 2 * ls_crossing_outputs(run), sizeof(double));
  }
  engine->timeline = search_part(L, "timeline", 0, 0, parameters, &arena);
  engine->switches = search_part(L, "switches", rows, run->height, parameters, &arena);
  lua_settop(L, arena.owner);
  lua_setiuservalue(L, 1, LS_FUNCTIONS_VALUE);
}

/* attach(stepper, parts), with the other fields of an ls_engine in a table. Setting a stepper, the
 * same too, drops what it remembers from before. */
static int attach(lua_State *L) {
  ls_run *run = &ls_check_idle(L)->run;
  ls_stepper *stepper = ls_check_stepper(L, STEPPER, run->state.rows, run->state.cols);
  luaL_checktype(L, PARTS, LUA_TTABLE);
  run->engine = (ls_engine){stepper,
                            .order = (int)number_part(L, "order"),
                            .has_state = number_part(L, "has_state") != 0,
                            .may_leap = number_part(L, "may_leap") != 0,
                            .finds_straying = number_part(L, "finds_straying") != 0,
                            .is_complex = number_part(L, "is_complex") != 0,
                            .is_normwise = number_part(L, "is_normwise") != 0,
                            .is_exact = number_part(L, "is_exact") != 0,
                            .spares_last = number_part(L, "spares_last") != 0,
                            .is_open_ended = number_part(L, "is_open_ended") != 0,
                            .finds_newton = number_part(L, "finds_newton") != 0,
                            .finds_stiffness = number_part(L, "finds_stiffness") != 0};
  if (run->schedule.tol > 0)
    run->engine.stretch = pow(run->schedule.tol, -1.0 / ls_error_order(&run->engine)) / 6;
  lua_pushvalue(L, STEPPER);
  lua_setiuservalue(L, 1, LS_STEPPER_VALUE);
  read_functions(L, run);
  bool has_breaks = run->engine.timeline && run->engine.timeline->count > 0;
  run->engine.is_driven = has_breaks && number_part(L, "is_homogeneous") == 0;
  if (has_breaks && run->at.steps == 0)
    run->memory->is_on_break = true;
  ls_owned_arena arena = ls_arena_of(L, 1);
  ls_run_fit_history(run, &arena.base);
  stepper->remembers &= !stepper->calls_back;
  return 0;
}

/* watch_jumps(pieces, energy, lines, parameters, whether the lines are others than before): see
 * ls_jumps. Without arguments it ends the watch. */
static int watch_jumps(lua_State *L) {
  ls_run *run = &ls_check_idle(L)->run;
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
  ls_owned_arena arena = ls_push_owner(L);
  ls_function *pieces = ls_to_function(L, 2, signature, cols > 1, &arena);
  signature.total++;
  ls_set_pieces(run->jumps, pieces, ls_to_function(L, 3, signature, false, &arena), lines, cols);
  lua_setiuservalue(L, 1, LS_JUMPS_VALUE);
  return 0;
}

static int start_jumps(lua_State *L) {
  ls_run_object *self = ls_enter_run(L);
  return ls_leave_run(L, self, ls_run_start_jumps(&self->run));
}

/* Gives whether the search for jumps is what went off a record. It then leaves that step out. */
static int skip_jumps(lua_State *L) {
  ls_jumps *jumps = ls_check_idle(L)->run.jumps;
  bool is_stuck = jumps && jumps->pieces && jumps->is_stuck;
  if (is_stuck)
    jumps->skips = true;
  lua_pushboolean(L, is_stuck);
  return 1;
}

/* Gives the line, the time and the size of a jump that it has not given before, or nothing. */
static int next_jump(lua_State *L) {
  ls_jumps *jumps = ls_check_idle(L)->run.jumps;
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

void ls_add_engine_methods(lua_State *L) {
  static const luaL_Reg methods[] = {{"attach", attach},           {"watch_jumps", watch_jumps},
                                     {"start_jumps", start_jumps}, {"next_jump", next_jump},
                                     {"skip_jumps", skip_jumps},   {NULL, NULL}};
  luaL_setfuncs(L, methods, 0);
}
