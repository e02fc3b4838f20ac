/* Calling a function with recorded arguments, or so that it leaves no trace. */
#include "base/bounds.h"
#include "bind/module.h"
#include "bind/record/program.h"
#include "bind/record/trace.h"
#include "tape/array.h"
#include <limits.h>
#include <math.h>

enum { SELF = 1, MODE, FUNCTION, TIME, STEP, STATE, PARAMETERS, INPUTS };

/* USER is traced, and so is SCRATCH, which lets the function have scratch variables. LIBRARY is
 * not. DERIVE goes on from what is on the tape. POINT starts the tape afresh, for one point; so
 * does PIECES, which also tells in what piece of the function that lies. */
typedef enum { USER, SCRATCH, LIBRARY, DERIVE, POINT, PIECES } mode;

/* recording(rows, parameters, finds_jumps) */
static int new_recording(lua_State *L) {
  int rows = (int)luaL_checkinteger(L, 1), parameters = (int)luaL_checkinteger(L, 2);
  bool finds_jumps = lua_toboolean(L, 3);
  ls_recording *self = ls_new_recording(L, rows, parameters);
  if (finds_jumps) {
    ls_owned_arena arena = ls_arena_of(L, -1);
    self->lines = ls_allocate(&arena.base, LS_MOST_LINES, sizeof(ls_line));
    self->line_count = 1;
  }
  return 1;
}

static void push_inputs(lua_State *L, int first, int count) {
  if (count == 0) {
    lua_pushnil(L);
    return;
  }
  ls_matrix *v = ls_new_from(L, count, 1, LS_VECTOR, ls_current->inputs + first);
  if (first == LS_INPUT_Y && count == ls_tape_of(L)->rows && ls_stays_whole(L, v, count))
    ls_bind_node(L, v, ls_inputs(ls_tape_of(L), (ls_stretch){first, 1, count}));
  else
    for (int i = 0; i < count; i++)
      ls_set_entry(L, v, i, (ls_scalar){v->data[i], ls_input(ls_tape_of(L), first + i)});
}

/* Runs protected, and gives the function at 1 with its four arguments. */
static int prepare_call(lua_State *L) {
  ls_tape *tape = ls_tape_of(L);
  ls_recording *recording = ls_current->recording;
  if (tape->nodes.count == 0 || (ls_current->is_pointwise && !ls_current->is_derived)) {
    ls_tape_reset(tape);
    recording->has_jumps = recording->mixes_halves = false;
  }
  tape->domain = LS_ONE;
  for (int k = 0; k < recording->line_count; k++) {
    ls_line *line = &recording->lines[k];
    line->number = LS_ZERO, line->value = line->decisions = 0;
  }
  for (int input = LS_INPUT_T; input <= LS_INPUT_H; input++)
    ls_push_scalar(L, (ls_scalar){ls_current->inputs[input], ls_input(tape, input)});
  push_inputs(L, LS_INPUT_Y, tape->rows);
  push_inputs(L, LS_INPUT_Y + tape->rows, tape->parameters);
  return 5;
}

/* Leaves the results, or an error, on the stack. */
static bool call_function(lua_State *L, mode how, int64_t *budget) {
  ls_current->serial = ++ls_epoch;
  lua_pushcfunction(L, prepare_call);
  lua_pushvalue(L, FUNCTION);
  if (lua_pcall(L, 1, 5, 0) != LUA_OK)
    return false;
  bool is_traced = how != LIBRARY && how != DERIVE;
  int status = is_traced ? ls_traced_call(L, 4, budget) : lua_pcall(L, 4, LUA_MULTRET, 0);
  ls_current->recording->tape.lacks_memory |= status == LUA_ERRMEM;
  return status == LUA_OK;
}

static int poison(lua_State *L) {
  ls_poison_effects(L, lua_touserdata(L, 1));
  return 1;
}

static int compare_effects(lua_State *L) {
  lua_pushboolean(L, ls_repeats_effects(L, lua_touserdata(L, 1), lua_touserdata(L, 2), 3));
  return 1;
}

/* Whether a second call, which cannot read what the first has left, gives the same first result and
 * has the same effects. A branch could have others. */
static bool has_only_scratch(lua_State *L, ls_effects *first, int result) {
  int top = lua_gettop(L);
  lua_pushcfunction(L, poison);
  lua_pushlightuserdata(L, first);
  if (first->has_output || ls_current->recording->tape.domain != LS_ONE ||
      lua_pcall(L, 1, 1, 0) != LUA_OK) {
    lua_settop(L, top);
    return false;
  }
  ls_effects again;
  ls_begin_effects(L, &again);
  bool repeats = call_function(L, USER, &(int64_t){INT64_MAX}) && lua_rawequal(L, result, top + 2);
  lua_settop(L, top + 1);
  lua_pushcfunction(L, compare_effects);
  lua_pushlightuserdata(L, first);
  lua_pushlightuserdata(L, &again);
  lua_pushvalue(L, top + 1);
  repeats = repeats && lua_pcall(L, 3, 1, 0) == LUA_OK && lua_toboolean(L, -1);
  ls_end_effects(L, &again);
  lua_settop(L, top);
  repeats &= !ls_current->obstacle[0];
  ls_current->obstacle[0] = '\0';
  return repeats;
}

/* The collector has to know of the tape's memory, or it would let many large ones pile up. */
static void report_memory(lua_State *L, ls_recording *recording) {
  size_t bytes = ls_tape_bytes(&recording->tape);
  if (bytes > recording->reported + (16 << 10) && lua_gc(L, LUA_GCISRUNNING) == 1) {
    lua_gc(L, LUA_GCSTEP, (int)((bytes - recording->reported) >> 10));
    recording->reported = bytes;
  }
}

static const double *read_inputs(lua_State *L, const ls_tape *tape) {
  double *inputs = lua_newuserdatauv(L, ls_input_count(tape) * sizeof(double), 0);
  ls_read_point(L, TIME, tape->rows, tape->parameters, inputs);
  return inputs;
}

/* record(mode, f, t, h, y, parameters) calls f with these four as recorded values. It gives
 *   "done" or "scratch", the count of instructions, and f's results,
 *   "effect" and the first one in words, and the results too,
 *   "obstacle" and that in words, or "error" and what was raised. */
static int record(lua_State *L) {
  static const char *const modes[] = {"user",  "scratch", "library", "derive",
                                      "point", "pieces",  NULL};
  ls_recording *recording = ls_check_recording(L, SELF);
  ls_tape *tape = &recording->tape;
  mode how = luaL_checkoption(L, MODE, NULL, modes);
  lua_settop(L, PARAMETERS);
  ls_recorder recorder = {ls_current,
                          recording,
                          L,
                          .inputs = read_inputs(L, tape),
                          .is_derived = how == DERIVE,
                          .is_pointwise = how >= POINT,
                          .keeps_lines = recording->lines && (how <= SCRATCH || how == PIECES)};
  if (how >= POINT)
    tape->most_nodes = LS_MAX_CALL_NODES;
  int nodes = tape->nodes.count, operands = tape->operands.count;
  int64_t budget = INT64_MAX;
  ls_effects effects;

  ls_begin_effects(L, &effects);
  ls_current = &recorder;
  bool completed = call_function(L, how, &budget) && !recorder.obstacle[0];
  lua_checkstack(L, LUA_MINSTACK);
  bool is_scratch =
      completed && how == SCRATCH && effects.count > 0 && has_only_scratch(L, &effects, INPUTS + 1);
  ls_current = recorder.outer;
  bool has_effect = ls_end_effects(L, &effects);

  ls_tape_release(tape, NULL);
  if (tape->nodes.count == nodes && how < POINT)
    tape->operands.count = operands;
  if (!completed && ls_kind_of_error(L, -1) == LS_INTERRUPTION)
    return lua_error(L);
  /* All that is left after this is differences, which for such a function would never end. */
  if (tape->lacks_memory && how == POINT)
    ls_raise(L, "not enough memory to differentiate the problem");
  /* Lua calls no hook from inside another, or from a finalizer. */
  bool is_blind = budget == INT64_MAX && how != LIBRARY && how != DERIVE && completed;
  if (recorder.obstacle[0] || is_blind) {
    lua_pushliteral(L, "obstacle");
    lua_pushstring(L, is_blind ? "it is called from a hook or a finalizer" : recorder.obstacle);
    return 2;
  }
  lua_pushstring(L, !completed    ? "error"
                    : !has_effect ? "done"
                    : is_scratch  ? "scratch"
                                  : "effect");
  lua_replace(L, completed ? PARAMETERS : INPUTS);
  if (!completed)
    return 2;
  if (has_effect && !is_scratch && how < POINT)
    lua_pushstring(L, effects.first);
  else
    lua_pushinteger(L, INT64_MAX - budget);
  lua_replace(L, INPUTS);
  report_memory(L, recording);
  return lua_gettop(L) - STATE;
}

int ls_isolate(lua_State *L) {
  int64_t budget = luaL_optinteger(L, 1, INT64_MAX);
  ls_recorder recorder = {ls_current, NULL, L, .serial = ++ls_epoch};
  ls_effects effects;
  ls_begin_effects(L, &effects);
  ls_current = &recorder;
  int status = ls_traced_call(L, lua_gettop(L) - 2, &budget);
  ls_current = recorder.outer;
  lua_checkstack(L, LUA_MINSTACK);
  ls_end_effects(L, &effects);
  return status == LUA_OK ? lua_gettop(L) - 1 : lua_error(L);
}

static int is_recording(lua_State *L) {
  lua_pushboolean(L, ls_current && ls_current->recording);
  return 1;
}

static int give_up(lua_State *L) {
  ls_tape_of(L);
  ls_give_up(L, luaL_checkstring(L, 1));
}

/* Gives whether some decision depends on y, whether a guard depends on both q and p, the bytes of
 * the tape, the count of its lines, and whether it is full. */
static int survey(lua_State *L) {
  const ls_recording *recording = ls_check_recording(L, SELF);
  lua_pushboolean(L, recording->has_jumps);
  lua_pushboolean(L, recording->mixes_halves);
  lua_pushinteger(L, (lua_Integer)ls_tape_bytes(&recording->tape));
  lua_pushinteger(L, recording->line_count);
  lua_pushboolean(L, recording->tape.nodes.count == recording->tape.most_nodes);
  return 5;
}

static int line(lua_State *L) {
  const ls_recording *recording = ls_check_recording(L, SELF);
  lua_pushstring(
      L, recording->lines[ls_check_integer(L, 2, "line", 0, recording->line_count - 1)].place);
  return 1;
}

/* Gives t, h, y and the parameters at which a program from this tape has just gone off it. */
static int departure(lua_State *L) {
  const ls_tape *tape = &ls_check_recording(L, SELF)->tape;
  if (ls_latest_departure.source != tape)
    return 0;
  ls_latest_departure.source = NULL;
  const ls_matrix *inputs =
      ls_new_from(L, ls_input_count(tape), 1, LS_VECTOR, ls_latest_departure.inputs);
  lua_pushnumber(L, inputs->data[LS_INPUT_T]);
  lua_pushnumber(L, inputs->data[LS_INPUT_H]);
  for (int k = 0, first = LS_INPUT_Y; k < 2; k++, first += tape->rows) {
    int count = k ? tape->parameters : tape->rows;
    count ? (void)ls_new_from(L, count, 1, LS_VECTOR, inputs->data + first) : lua_pushnil(L);
  }
  return 4;
}

void ls_open_recording(lua_State *L) {
  static const luaL_Reg methods[] = {{"record", record},
                                     {"survey", survey},
                                     {"line", line},
                                     {"departure", departure},
                                     {NULL, NULL}};
  static const luaL_Reg functions[] = {{"recording", new_recording},
                                       {"isolate", ls_isolate},
                                       {"is_recording", is_recording},
                                       {"give_up", give_up},
                                       {NULL, NULL}};
  luaL_setfuncs(L, functions, 0);
  const lua_CFunction own[] = {prepare_call, poison, compare_effects, ls_undo_effects};
  for (size_t k = 0; k < sizeof own / sizeof *own; k++)
    ls_declare_pure(own[k]);
  lua_getfield(L, -1, "metatables");
  lua_getfield(L, -1, "recording");
  luaL_setfuncs(L, methods, 0);
  lua_pop(L, 2);
}
