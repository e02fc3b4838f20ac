/* core.record, and what the library can ask of the record while it is being made. */
#include "bind/matrix/matrix.h"
#include "bind/module.h"
#include "tape/derive.h"
#include "tape/elementary.h"
#include "tape/structure.h"
#include <stdio.h>

ls_recording *ls_recorder;

static const ls_type recording_type = {"recording"};

/* The registry holds one reusable recording for each depth of nesting, under this key. */
static const char pool_key;

ls_tape *ls_tape_of(lua_State *L) {
  if (!ls_recorder)
    ls_raise(L, "nothing is being recorded");
  ls_recorder->L = L;
  return &ls_recorder->tape;
}

void ls_spoil(lua_State *L, const char *deed) {
  if (ls_recorder->spoiled[0])
    return;
  ls_push_user_line(L);
  (void)snprintf(ls_recorder->spoiled, sizeof ls_recorder->spoiled, "%s%s", lua_tostring(L, -1),
                 deed);
  lua_pop(L, 1);
}

static void fail(ls_tape *tape, const char *message) {
  lua_State *L = ((ls_recording *)((char *)tape - offsetof(ls_recording, tape)))->L;
  ls_spoil(L, message);
  ls_raise(L, "%s", message);
}

static ls_recording *push_pooled(lua_State *L, int depth) {
  lua_rawgetp(L, LUA_REGISTRYINDEX, &pool_key);
  if (lua_rawgeti(L, -1, depth) == LUA_TNIL) {
    lua_pop(L, 1);
    ls_recording *fresh = ls_new(L, &recording_type, sizeof *fresh, 1);
    *fresh = (ls_recording){&recording_type, {.fail = fail}, .depth = depth};
    lua_pushvalue(L, -1);
    lua_rawseti(L, -3, depth);
  }
  lua_remove(L, -2);
  return lua_touserdata(L, -1);
}

void ls_push_recording_anchors(lua_State *L, bool create) {
  push_pooled(L, ls_recorder->depth);
  if (lua_getiuservalue(L, -1, 1) == LUA_TNIL && create) {
    lua_pop(L, 1);
    lua_newtable(L);
    lua_pushvalue(L, -1);
    lua_setiuservalue(L, -3, 1);
  }
  lua_remove(L, -2);
}

static int release(lua_State *L) {
  ls_recording *recording = ls_check(L, 1, &recording_type);
  if (recording != ls_recorder)
    ls_tape_free(&recording->tape);
  return 0;
}

/* Runs protected, with (function, t, h, y). */
static int call_with_inputs(lua_State *L) {
  ls_tape *tape = ls_tape_of(L);
  ls_tape_reset(tape);
  const ls_matrix *point = ls_test_matrix(L, 4);
  ls_recorder->inputs = LS_INPUT_Y + (point ? point->rows : 0);
  lua_pushvalue(L, 1);
  for (int input = LS_INPUT_T; input <= LS_INPUT_H; input++)
    ls_push_scalar(L, (ls_scalar){lua_tonumber(L, 2 + input), ls_input(tape, input)});
  if (point) {
    ls_matrix *y = ls_new_zeros(L, point->rows, 1, LS_VECTOR);
    for (int i = 0; i < y->rows; i++)
      ls_set_entry(L, y, i, (ls_scalar){point->data[i], ls_input(tape, LS_INPUT_Y + i)});
  }
  lua_call(L, point ? 3 : 2, LUA_MULTRET);
  return lua_gettop(L) - 4;
}

/* record(pointwise, f, t, h, y) gives true and f's results, or false and the reason. */
static int record(lua_State *L) {
  static uint64_t serial;
  ls_recording *outer = ls_recorder;
  lua_settop(L, 5);
  if (outer)
    ls_spoil(L, "it starts another integration");
  ls_recording *recording = push_pooled(L, outer ? outer->depth + 1 : 1);
  recording->pointwise = lua_toboolean(L, 1);
  recording->serial = ++serial;
  recording->spoiled[0] = '\0';
  lua_replace(L, 1);
  lua_pushcfunction(L, call_with_inputs);
  lua_insert(L, 2);

  ls_recorder = recording;
  bool completed = lua_pcall(L, 4, LUA_MULTRET, 0) == LUA_OK;
  ls_recorder = outer;

  ls_tape_trim(&recording->tape);
  luaL_checkstack(L, 2, NULL);
  lua_pushnil(L);
  lua_setiuservalue(L, 1, 1);
  lua_pushboolean(L, completed && !recording->spoiled[0]);
  lua_replace(L, 1);
  if (!completed && ls_kind_of_error(L, 2) == LS_INTERRUPTION)
    return lua_error(L);
  if (recording->spoiled[0]) {
    lua_settop(L, 1);
    lua_pushstring(L, recording->spoiled);
  }
  return lua_gettop(L);
}

/* The results of the next three have no values until they are compiled. */

/* The derivative of a number or matrix by t. */
static int time_derivative(lua_State *L) {
  ls_tape *tape = ls_tape_of(L);
  ls_matrix *m = ls_test_matrix(L, 1);
  ls_node root = m ? ls_matrix_node(L, m) : ls_scalar_node(L, ls_check_scalar(L, 1, "derivative"));
  ls_node slope;
  ls_differentiate(tape, &root, 1, LS_INPUT_T, &slope);
  if (m)
    ls_bind_node(L, ls_new_zeros(L, m->rows, m->cols, m->kind), slope);
  else
    ls_push_scalar(L, (ls_scalar){0, slope});
  return 1;
}

/* The derivatives of a number by y, as a vector, and by t. */
static int gradient(lua_State *L) {
  ls_tape *tape = ls_tape_of(L);
  int inputs = ls_recorder->inputs;
  ls_node *slopes = ls_tape_scratch(tape, inputs, sizeof(ls_node));
  ls_gradient(tape, ls_scalar_node(L, ls_check_scalar(L, 1, "gradient")), inputs, slopes);
  ls_matrix *by_y = ls_new_zeros(L, inputs - LS_INPUT_Y, 1, LS_VECTOR);
  ls_bind_node(L, by_y, ls_assemble(tape, by_y->rows, 1, slopes + LS_INPUT_Y));
  ls_push_scalar(L, (ls_scalar){0, slopes[LS_INPUT_T]});
  return 2;
}

/* The derivatives of a vector by y, as a matrix. */
static int jacobian(lua_State *L) {
  ls_tape *tape = ls_tape_of(L);
  lua_settop(L, 1);
  int rows = ls_check_vector(L, 1, "jacobian")->rows, cols = ls_recorder->inputs - LS_INPUT_Y;
  ls_nodes roots = ls_value_nodes(L, 1);
  ls_matrix *result = ls_new_zeros(L, rows, cols, LS_MATRIX);
  ls_node *entries = ls_tape_scratch(tape, ls_size(result) + 2 * (size_t)rows, sizeof(ls_node));
  ls_node *values = entries + ls_size(result), *column = values + rows;
  for (int j = 0; j < cols; j++) {
    ls_poll(L);
    memcpy(values, roots.items, rows * sizeof(ls_node));
    ls_differentiate(tape, values, rows, LS_INPUT_Y + j, column);
    for (int i = 0; i < rows; i++)
      entries[i * cols + j] = column[i];
  }
  ls_bind_node(L, result, ls_assemble(tape, rows, cols, entries));
  return 1;
}

/* degree(value, first, last): as a polynomial in y[first] to y[last]. Index -1 stands for t. */
static int degree(lua_State *L) {
  ls_tape *tape = ls_tape_of(L);
  int first = (int)luaL_checkinteger(L, 2) + 1, last = (int)luaL_checkinteger(L, 3) + 1;
  lua_settop(L, 1);
  ls_nodes roots = ls_value_nodes(L, 1);
  lua_pushnumber(L, ls_degree(tape, roots.items, roots.count, first, last));
  return 1;
}

/* A rounded or clipped value that the results do not use went into a table index or an == instead.
 */
static bool discards_rounding(ls_tape *tape, ls_nodes roots) {
  ls_nodes live = ls_tape_ancestors(tape, roots.items, roots.count);
  for (ls_node node = 0, k = 0; node < tape->nodes.count; node++) {
    ls_operation o = ls_at(tape, node);
    if (k < live.count && live.items[k] == node)
      k++;
    else if (o.op == LS_CALL && o.detail >= LS_MIN && o.detail <= LS_SIGN)
      return true;
  }
  return false;
}

/* A hash of the formulas of the values, and whether a rounded value was left out of them. */
static int fingerprint(lua_State *L) {
  ls_tape *tape = ls_tape_of(L);
  ls_nodes roots = ls_value_nodes(L, 1);
  lua_pushinteger(L, (lua_Integer)ls_tape_fingerprint(tape, roots.items, roots.count));
  lua_pushboolean(L, discards_rounding(tape, roots));
  return 2;
}

void ls_open_recording(lua_State *L) {
  static const luaL_Reg functions[] = {{"record", record},
                                       {"time_derivative", time_derivative},
                                       {"gradient", gradient},
                                       {"jacobian", jacobian},
                                       {"degree", degree},
                                       {"fingerprint", fingerprint},
                                       {NULL, NULL}};
  luaL_setfuncs(L, functions, 0);
  ls_define(L, &recording_type, (const luaL_Reg[]){{"__gc", release}, {NULL, NULL}});
  if (lua_rawgetp(L, LUA_REGISTRYINDEX, &pool_key) == LUA_TNIL) {
    lua_newtable(L);
    lua_rawsetp(L, LUA_REGISTRYINDEX, &pool_key);
  }
  lua_pop(L, 1);
}
