/* A Lua function as a stepper sees it. Its errors become a status, so no stepper is ever unwound.
 */
#include "bind/record/program.h"
#include "bind/record/trace.h"
#include "linalg/dense.h"

lua_State *ls_callback_state;

typedef struct {
  ls_function base;
  ls_signature signature;
  ls_function *offered; /* a program that gives the same, wherever it is finite */
} callback;

/* The registry maps callbacks to their Lua functions under the first key, weakly, and keeps the
 * latest error under the second. */
static const char functions_key, error_key;

static void store_results(lua_State *L, callback *self) {
  ls_function *offered = lua_gettop(L) > 2 ? ls_test_function(L, lua_gettop(L)) : NULL;
  self->offered = offered ? offered : self->offered;
  double *out = self->base.registers + self->base.outputs[0];
  int left = self->signature.total;
  for (int i = 2; i <= lua_gettop(L) && left > 0; i++) {
    const ls_matrix *m = ls_test_matrix(L, i);
    int size = m ? ls_size(m) : 1;
    if (size > left)
      break;
    if (m)
      memcpy(out, ls_plain_entries(L, m), size * sizeof(double));
    else
      *out = ls_check_number(L, i, "callback");
    out += size;
    left -= size;
  }
  if (left > 0)
    ls_raise(L, "a callback did not give the %d numbers it should", self->signature.total);
}

static int call_unprotected(lua_State *L) {
  callback *self = lua_touserdata(L, 1);
  const double *inputs = self->base.registers;
  int rows = self->signature.rows;
  bool isolates = ls_isolates_calls;
  ls_isolates_calls = false;
  if (isolates) {
    lua_pushcfunction(L, ls_isolate);
    lua_pushnil(L);
  }
  lua_rawgetp(L, LUA_REGISTRYINDEX, &functions_key);
  lua_rawgetp(L, -1, self);
  lua_remove(L, -2);
  lua_pushnumber(L, inputs[LS_INPUT_T]);
  lua_pushnumber(L, inputs[LS_INPUT_H]);
  if (rows == 0)
    lua_pushnil(L);
  else if (ls_first_not_finite(ls_new_from(L, rows, 1, LS_VECTOR, inputs + LS_INPUT_Y)) >= 0)
    ls_refuse(L, "the solution is no longer finite");
  lua_pushinteger(L, self->base.column + 1);
  lua_call(L, isolates ? 6 : 4, LUA_MULTRET);
  luaL_checkstack(L, LUA_MINSTACK, NULL);
  store_results(L, self);
  return 0;
}

static bool call_offered(const callback *self) {
  ls_function *offered = self->offered;
  size_t total = self->signature.total;
  memcpy(offered->registers, self->base.registers,
         (LS_INPUT_Y + (size_t)self->signature.rows) * sizeof(double));
  return offered->call(offered) == LS_OK &&
         ls_all_finite(false)(total, memcpy(self->base.registers + self->base.outputs[0],
                                            offered->registers + offered->outputs[0],
                                            total * sizeof(double)));
}

static ls_status call(ls_function *function) {
  const callback *self = (callback *)function;
  if (self->offered && call_offered(self))
    return LS_OK;
  lua_State *L = ls_callback_state;
  lua_pushcfunction(L, call_unprotected);
  lua_pushlightuserdata(L, function);
  bool isolates = ls_isolates_calls;
  int outcome = lua_pcall(L, 1, 0, 0);
  ls_isolates_calls = isolates;
  ls_callback_state = L;
  if (outcome == LUA_OK)
    return LS_OK;
  /* The slot is never nil, so that storing in it cannot need memory. */
  if (lua_isnil(L, -1)) {
    lua_pop(L, 1);
    lua_pushboolean(L, false);
  }
  ls_error_kind kind = ls_kind_of_error(L, -1);
  lua_rawsetp(L, LUA_REGISTRYINDEX, &error_key);
  return kind == LS_INTERRUPTION      ? LS_INTERRUPTED
         : kind == LS_NUMERICAL_ERROR ? LS_CALLBACK_REFUSED
                                      : LS_CALLBACK_FAILED;
}

ls_function *ls_new_callback(lua_State *L, int index, ls_signature signature, ls_arena *arena) {
  int count = signature.total, next = LS_INPUT_Y + signature.rows;
  for (int i = 0; i < signature.leading; i++)
    count -= signature.sizes[i] - 1;
  /* A large Jacobian is seldom asked for, so its pages are left untouched. */
  double *registers = arena->reserve(arena, ((size_t)next + signature.total) * sizeof(double));
  memset(registers, 0, next * sizeof(double));
  int *outputs = ls_allocate(arena, count, sizeof(int));
  for (int i = 0; i < count; i++) {
    outputs[i] = next;
    next += i < signature.leading ? signature.sizes[i] : 1;
  }
  callback *self = ls_allocate(arena, 1, sizeof *self);
  *self = (callback){{call, registers, outputs, .calls_back = true}, signature, NULL};
  lua_rawgetp(L, LUA_REGISTRYINDEX, &functions_key);
  lua_pushvalue(L, index);
  lua_rawsetp(L, -2, self);
  lua_pop(L, 1);
  return &self->base;
}

void ls_push_callback_error(lua_State *L) { lua_rawgetp(L, LUA_REGISTRYINDEX, &error_key); }

void ls_open_callbacks(lua_State *L) {
  ls_define_weak_table(L, &functions_key, "v");
  ls_declare_pure(call_unprotected);
  lua_pushboolean(L, false);
  lua_rawsetp(L, LUA_REGISTRYINDEX, &error_key);
}
