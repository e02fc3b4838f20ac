/* The number that is being recorded, and its operators. */
#include "bind/matrix/matrix.h"
#include "bind/module.h"
#include "tape/elementary.h"
#include <math.h>

typedef struct {
  const ls_type *type;
  uint64_t serial;
  ls_scalar scalar;
} symbol;

static const ls_type symbol_type = {"recorded number"};

bool ls_to_scalar(lua_State *L, int index, ls_scalar *scalar) {
  if (lua_type(L, index) == LUA_TNUMBER) {
    *scalar = ls_plain(lua_tonumber(L, index));
    return true;
  }
  const symbol *s = ls_test(L, index, &symbol_type);
  if (s)
    *scalar = ls_is_live(s->serial) ? s->scalar : ls_plain(s->scalar.value);
  return s != NULL;
}

ls_scalar ls_check_scalar(lua_State *L, int index, const char *what) {
  ls_scalar scalar;
  if (ls_to_scalar(L, index, &scalar))
    return scalar;
  const ls_matrix *m = ls_test_matrix(L, index);
  if (m && m->kind == LS_VECTOR)
    ls_raise(L, "%s: expected a number, got %s; take an entry, as in q[1], or use v:map(f)", what,
             ls_describe(L, index));
  ls_raise_type(L, index, what, "a number");
}

double ls_check_number(lua_State *L, int index, const char *what) {
  ls_scalar scalar = ls_check_scalar(L, index, what);
  if (scalar.node != LS_NONE)
    ls_spoil(L, "it uses a varying value where only a fixed one can be recorded");
  return scalar.value;
}

int ls_check_integer(lua_State *L, int index, const char *what, int least, int most) {
  double value = ls_check_number(L, index, what);
  if (!(value >= least && value <= most && value == floor(value)))
    ls_raise(L, "%s: expected an integer from %d to %d, got %s", what, least, most,
             ls_describe(L, index));
  return (int)value;
}

void ls_push_scalar(lua_State *L, ls_scalar scalar) {
  if (scalar.node == LS_NONE) {
    lua_pushnumber(L, scalar.value);
  } else if (ls_op_of(ls_tape_of(L), scalar.node) == LS_NUMBER) {
    lua_pushnumber(L, ls_at(ls_tape_of(L), scalar.node).value);
  } else {
    symbol *s = ls_new(L, &symbol_type, sizeof *s, 0);
    s->serial = ls_recorder->serial;
    s->scalar = scalar;
  }
}

ls_node ls_scalar_node(lua_State *L, ls_scalar scalar) {
  return scalar.node == LS_NONE ? ls_number(ls_tape_of(L), scalar.value) : scalar.node;
}

ls_scalar ls_apply(lua_State *L, int elementary, ls_scalar a, ls_scalar b) {
  ls_scalar result = ls_plain(ls_elementaries[elementary].evaluate(a.value, b.value));
  if (a.node != LS_NONE || b.node != LS_NONE)
    result.node = ls_call(ls_tape_of(L), elementary, ls_scalar_node(L, a), ls_scalar_node(L, b));
  return result;
}

static ls_scalar operate(lua_State *L, ls_op op, ls_scalar a, ls_scalar b) {
  double x = a.value, y = b.value;
  ls_scalar result = ls_plain(op == LS_ADD        ? x + y
                              : op == LS_SUBTRACT ? x - y
                              : op == LS_MULTIPLY ? x * y
                                                  : x / y);
  static ls_node (*const makers[])(ls_tape *, ls_node, ls_node) = {[LS_ADD] = ls_add,
                                                                   [LS_SUBTRACT] = ls_subtract,
                                                                   [LS_MULTIPLY] = ls_multiply,
                                                                   [LS_DIVIDE] = ls_divide};
  if (a.node != LS_NONE || b.node != LS_NONE)
    result.node = makers[op](ls_tape_of(L), ls_scalar_node(L, a), ls_scalar_node(L, b));
  return result;
}

static ls_scalar operand(lua_State *L, int index) {
  return ls_check_scalar(L, index, "arithmetic");
}

static int arithmetic(lua_State *L, ls_op op) {
  ls_push_scalar(L, operate(L, op, operand(L, 1), operand(L, 2)));
  return 1;
}

static int add(lua_State *L) { return arithmetic(L, LS_ADD); }
static int subtract(lua_State *L) { return arithmetic(L, LS_SUBTRACT); }
static int divide(lua_State *L) { return arithmetic(L, LS_DIVIDE); }

static int multiply(lua_State *L) {
  ls_scalar other;
  if (lua_isuserdata(L, 2) && !ls_to_scalar(L, 2, &other))
    return ls_matrix_multiply(L);
  return arithmetic(L, LS_MULTIPLY);
}

static int negate(lua_State *L) {
  ls_push_scalar(L, operate(L, LS_MULTIPLY, ls_plain(-1), operand(L, 1)));
  return 1;
}

static int power(lua_State *L) {
  ls_push_scalar(L, ls_apply(L, LS_POW, operand(L, 1), operand(L, 2)));
  return 1;
}

static int modulo(lua_State *L) {
  ls_push_scalar(L, ls_apply(L, LS_MODULO, operand(L, 1), operand(L, 2)));
  return 1;
}

static int floor_divide(lua_State *L) {
  ls_scalar quotient = operate(L, LS_DIVIDE, operand(L, 1), operand(L, 2));
  ls_scalar whole = ls_apply(L, LS_FLOOR, quotient, ls_plain(0));
  ls_push_scalar(L,
                 whole.node != LS_NONE && ls_recorder->pointwise ? ls_plain(whole.value) : whole);
  return 1;
}

static double compared(lua_State *L, int index) {
  ls_scalar scalar = ls_check_scalar(L, index, "comparison");
  if (scalar.node != LS_NONE && !ls_recorder->pointwise)
    ls_spoil(L, "it branches on a comparison of its arguments; math.max, math.min, math.abs and "
                "math.floor can be recorded");
  return scalar.value;
}

static int less(lua_State *L) {
  lua_pushboolean(L, compared(L, 1) < compared(L, 2));
  return 1;
}

static int less_or_equal(lua_State *L) {
  lua_pushboolean(L, compared(L, 1) <= compared(L, 2));
  return 1;
}

static int equal(lua_State *L) {
  bool both = ls_test(L, 1, &symbol_type) && ls_test(L, 2, &symbol_type);
  lua_pushboolean(L, both && compared(L, 1) == compared(L, 2));
  return 1;
}

static void replace_with_value(lua_State *L, int index) {
  if (ls_test(L, index, &symbol_type)) {
    lua_pushnumber(L, ls_check_number(L, index, "tostring"));
    lua_replace(L, index);
  }
}

static int to_string(lua_State *L) {
  lua_pushfstring(L, "%f", ls_check_number(L, 1, "tostring"));
  return 1;
}

static int concatenate(lua_State *L) {
  lua_settop(L, 2);
  replace_with_value(L, 1);
  replace_with_value(L, 2);
  lua_concat(L, 2);
  return 1;
}

static int is_scalar(lua_State *L) {
  ls_scalar scalar;
  lua_pushboolean(L, ls_to_scalar(L, 1, &scalar));
  return 1;
}

/* The value of a number, recorded or not. It is for checks, and leaves the recording as it is. */
static int value_of(lua_State *L) {
  lua_pushnumber(L, ls_check_scalar(L, 1, "value").value);
  return 1;
}

void ls_open_scalars(lua_State *L) {
  static const luaL_Reg operators[] = {{"__add", add},
                                       {"__sub", subtract},
                                       {"__mul", multiply},
                                       {"__div", divide},
                                       {"__unm", negate},
                                       {"__pow", power},
                                       {"__mod", modulo},
                                       {"__idiv", floor_divide},
                                       {"__lt", less},
                                       {"__le", less_or_equal},
                                       {"__eq", equal},
                                       {"__tostring", to_string},
                                       {"__concat", concatenate},
                                       {NULL, NULL}};
  ls_define(L, &symbol_type, operators);
  luaL_setfuncs(
      L, (const luaL_Reg[]){{"is_scalar", is_scalar}, {"value_of", value_of}, {NULL, NULL}}, 0);
}
