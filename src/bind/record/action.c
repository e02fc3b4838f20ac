/* Actions, from the plans that lua/liestep/algebra/coordinates.lua makes.
 *
 * A plan is a list of operators with the fields of an ls_operator, which name their operands by
 * their places. It has the fields of an ls_action itself, and `poll`, a Lua function that does
 * nothing, so that Ctrl-C is seen. */
#include "bind/record/action.h"
#include "bind/matrix/sparse.h"
#include "bind/module.h"
#include "step/action.h"

typedef struct {
  ls_action base;
  ls_function *poll;
} polled_action;

static ls_status poll(ls_action *action) {
  ls_function *function = ((polled_action *)action)->poll;
  return function->call(function);
}

static int integer(lua_State *L, int index, const char *name) {
  int type = lua_getfield(L, index, name);
  int value = type == LUA_TNUMBER ? (int)lua_tointeger(L, -1) : lua_toboolean(L, -1);
  lua_pop(L, 1);
  return value;
}

static void read_matrix(lua_State *L, const ls_action *action, ls_operator *o, bool needs_range) {
  o->outer = integer(L, -1, "outer"), o->inner = integer(L, -1, "inner");
  o->is_forcing = integer(L, -1, "is_forcing");
  bool varies = integer(L, -1, "varies");
  lua_getfield(L, -1, "matrix");
  o->matrix = *ls_check_sparse(L, -1);
  if (o->matrix.rows != o->matrix.cols ||
      (int64_t)o->outer * o->matrix.rows * o->inner != action->n)
    ls_raise(L, "an operator has another size than its vector");
  o->places = varies ? o->matrix.values : NULL;
  o->packed = varies || o->inner > 1 ? NULL : ls_packed_of(L, -1);
  if (needs_range && !varies && !o->is_forcing)
    o->range = ls_range_of(L, -1, action->units);
  lua_pop(L, 1);
}

static void read_operator(lua_State *L, const ls_action *action, ls_operator *o, ls_arena *arena) {
  static const char *const kinds[] = {"identity", "matrix",  "half", "sum", "product",
                                      "exp",      "inverse", "log",  NULL};
  lua_getfield(L, -1, "kind");
  o->kind = luaL_checkoption(L, -1, NULL, kinds);
  lua_pop(L, 1);
  o->first = integer(L, -1, "first"), o->is_skew = integer(L, -1, "is_skew");
  o->count = (int)lua_rawlen(L, -1);
  o->operands = ls_allocate(arena, o->count, sizeof(ls_operator *));
  for (int i = 0; i < o->count; i++, lua_pop(L, 1)) {
    lua_rawgeti(L, -1, i + 1);
    o->operands[i] = action->operators + lua_tointeger(L, -1) - 1;
  }
  if (o->kind == LS_MATRIX_OPERATOR)
    read_matrix(L, action, o, action->has_functions);
}

static ls_action *read_plan(lua_State *L, int plan, bool has_rates, ls_owned_arena *arena) {
  polled_action *self = ls_allocate(&arena->base, 1, sizeof *self);
  ls_action *action = &self->base;
  int count = (int)lua_rawlen(L, plan);
  *action = (ls_action){ls_allocate(&arena->base, count, sizeof(ls_operator)),
                        count,
                        integer(L, plan, "n"),
                        integer(L, plan, "is_complex"),
                        has_rates,
                        integer(L, plan, "has_forcing"),
                        .has_functions = integer(L, plan, "has_functions"),
                        .poll = poll};
  lua_getfield(L, plan, "units");
  const ls_matrix *units = ls_test_matrix(L, -1);
  action->units = units && units->rows == action->n ? units->data : NULL;
  lua_getfield(L, plan, "poll");
  self->poll = ls_new_callback(L, lua_gettop(L), (ls_signature){0}, &arena->base);
  lua_pop(L, 2);
  for (int k = 0; k < count; k++, lua_pop(L, 1)) {
    lua_rawgeti(L, plan, k + 1);
    read_operator(L, action, action->operators + k, &arena->base);
  }
  return action;
}

/* A table of the plan, its program, and what it is to give. */
ls_function *ls_to_action_function(lua_State *L, int index, ls_signature signature,
                                   ls_owned_arena *arena) {
  static const char *const results[] = {"step", "slope", "rounding", NULL};
  int top = lua_gettop(L);
  lua_getfield(L, index, "plan");
  lua_getfield(L, index, "program");
  lua_getfield(L, index, "gives");
  ls_action *action = read_plan(L, top + 1, signature.total > signature.rows, arena);
  luaL_argcheck(L, ls_state_rows(action) == signature.rows, index, "another size");
  ls_function *coordinates =
      ls_to_function(L, top + 2, (ls_signature){.parameters = signature.parameters}, false, arena);
  ls_action_result result = luaL_checkoption(L, top + 3, NULL, results);
  lua_settop(L, top);
  return ls_action_function(action, coordinates, result, &arena->base);
}

/* For a call with the plan and the coordinates as its first arguments. */
static ls_action *prepare(lua_State *L) {
  luaL_checktype(L, 1, LUA_TTABLE);
  const ls_matrix *coordinates = ls_check_matrix(L, 2, "an operator");
  luaL_argcheck(L, ls_size(coordinates) == integer(L, 1, "coordinates"), 2, "wrong length");
  lua_newuserdatauv(L, 0, 1);
  ls_owned_arena arena = ls_arena_of(L, -1);
  ls_action *action = read_plan(L, 1, false, &arena);
  ls_action_init(action, 0, &arena.base);
  ls_action_prepare(action, ls_plain_entries(L, coordinates), NULL);
  return action;
}

/* act(plan, coordinates, y, wants_sizes) gives the result for each column of y, or the sizes of its
 * terms; or nil and whether it has overflowed. */
static int act(lua_State *L) {
  const ls_matrix *y = ls_check_matrix(L, 3, "an operator");
  bool wants_sizes = lua_toboolean(L, 4);
  ls_action *action = prepare(L);
  luaL_argcheck(L, y->rows == ls_state_rows(action), 3, "wrong length");
  const double *entries = ls_plain_entries(L, y);
  double *result = ls_new_matrix(L, y->rows, y->cols, y->kind)->data;
  lua_State *outer = ls_callback_state;
  ls_status status = LS_OK;
  for (size_t j = 0, cols = y->cols; j < cols && status == LS_OK; j++) {
    ls_load_argument(action, entries + j, cols);
    ls_callback_state = L;
    status = wants_sizes ? (ls_action_magnitudes(action), LS_OK) : ls_action_apply(action);
    for (int i = 0; i < y->rows; i++)
      result[i * cols + j] = ls_action_vector(action, 1)[ls_place_of_row(action, i)];
  }
  ls_callback_state = outer;
  if (status >= LS_CALLBACK_REFUSED) {
    ls_push_callback_error(L);
    return lua_error(L);
  }
  if (status == LS_OK)
    return 1;
  lua_pushnil(L);
  lua_pushboolean(L, status == LS_NOT_FINITE);
  return 2;
}

/* range(plan, coordinates) gives the least and the largest real part, half the imaginary width, and
 * its middle. */
static int range(lua_State *L) {
  const ls_action *action = prepare(L);
  ls_rectangle found = action->operators[action->count - 1].range;
  lua_pushnumber(L, creal(found.centre) - found.real);
  lua_pushnumber(L, creal(found.centre) + found.real);
  lua_pushnumber(L, found.imaginary);
  lua_pushnumber(L, cimag(found.centre));
  return 4;
}

void ls_open_actions(lua_State *L) {
  luaL_setfuncs(L, (const luaL_Reg[]){{"act", act}, {"range", range}, {NULL, NULL}}, 0);
}
