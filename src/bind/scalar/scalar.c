/* The number that is being recorded, and its operators. */
#include "bind/scalar/scalar.h"
#include "bind/module.h"
#include "bind/scalar/general.h"
#include "tape/array.h"
#include "tape/elementary.h"
#include <math.h>

typedef struct {
  const ls_type *type;
  uint64_t serial;
  ls_scalar scalar;
} symbol;

static const ls_type symbol_type = {"recorded number"};

bool ls_is_symbol(lua_State *L, int index) { return ls_test(L, index, &symbol_type); }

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
  if (ls_general_kind(L, index) == LS_COMPLEX_NUMBER)
    ls_raise(L, "%s: expected a real number, got %s; take z.re, z.im or z:abs()", what,
             ls_describe(L, index));
  if (luaL_getmetafield(L, index, "__describe") != LUA_TNIL)
    ls_raise(L, "%s: expected a number, got %s; take an entry, as in q[1], or use v:map(f)", what,
             ls_describe(L, index));
  ls_raise_type(L, index, what, "a number");
}

bool ls_compare(lua_State *L, int comparison, ls_scalar a, ls_scalar b) {
  ls_scalar outcome = ls_apply(L, comparison, a, b);
  if (outcome.node != LS_NONE) {
    ls_guard(L, outcome.node, outcome.value != 0);
    ls_current->has_branches = true;
  }
  return outcome.value != 0;
}

double ls_fix(lua_State *L, ls_scalar scalar) {
  if (scalar.node != LS_NONE && ls_depends(ls_tape_of(L), scalar.node) & LS_CONTINUOUSLY)
    ls_give_up(L, "it uses a varying value where only a fixed one can be recorded");
  ls_compare(L, LS_EQUAL, scalar, ls_plain(scalar.value));
  return scalar.value;
}

double ls_check_number(lua_State *L, int index, const char *what) {
  ls_scalar scalar = ls_check_scalar(L, index, what);
  return scalar.node == LS_NONE ? scalar.value : ls_fix(L, scalar);
}

void ls_push_number(lua_State *L, double value) {
  if (value == floor(value) && fabs(value) < 0x1p63)
    lua_pushinteger(L, (lua_Integer)value);
  else
    lua_pushnumber(L, value);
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
    s->serial = ls_current->serial;
    s->scalar = scalar;
  }
}

ls_node ls_scalar_node(lua_State *L, ls_scalar scalar) {
  return scalar.node == LS_NONE ? ls_number(ls_tape_of(L), scalar.value) : scalar.node;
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

static ls_scalar call(lua_State *L, int elementary, ls_scalar a, ls_scalar b) {
  ls_scalar result = ls_plain(ls_elementaries[elementary].evaluate(a.value, b.value));
  if (a.node != LS_NONE || b.node != LS_NONE) {
    ls_node first = ls_scalar_node(L, a);
    result.node = ls_call(ls_tape_of(L), elementary, first, ls_scalar_node(L, b));
  }
  return result;
}

/* What changes wherever the result of a function jumps, or a plain number if it never does. */
static ls_scalar piece_of(lua_State *L, int elementary, ls_scalar a, ls_scalar b,
                          ls_scalar result) {
  ls_scalar zero = ls_plain(0);
  if (elementary == LS_MODULO || elementary == LS_FMOD)
    return call(L, elementary == LS_FMOD ? LS_TRUNC : LS_FLOOR, operate(L, LS_DIVIDE, a, b), zero);
  if (elementary == LS_ATAN2)
    return operate(L, LS_MULTIPLY, call(L, LS_LESS, a, zero), call(L, LS_LESS, b, zero));
  /* One step may pass over all of abs(x) < width, but not without a change of sign. */
  ls_node band = elementary >= LS_LESS && elementary <= LS_AT_MOST && !ls_current->is_pointwise
                     ? a.node
                     : LS_NONE;
  ls_tape *tape = ls_tape_of(L);
  if (band != LS_NONE && ls_op_of(tape, band) == LS_CALL && ls_at(tape, band).detail == LS_ABS)
    ls_note_piece(L, ls_call(tape, LS_LESS, ls_operand(tape, band, 0), LS_ZERO), 0);
  return ls_is_flat(elementary) ? result : zero;
}

ls_scalar ls_apply(lua_State *L, int elementary, ls_scalar a, ls_scalar b) {
  ls_scalar result = call(L, elementary, a, b);
  if (result.node != LS_NONE && ls_current->recording->lines) {
    ls_scalar piece = piece_of(L, elementary, a, b, result);
    if (piece.node != LS_NONE)
      ls_note_piece(L, piece.node, piece.value);
  }
  return result;
}

ls_scalar ls_operate(lua_State *L, ls_op op, int elementary, ls_scalar a, ls_scalar b) {
  return op == LS_CALL ? ls_apply(L, elementary, a, b) : operate(L, op, a, b);
}

static ls_scalar operand(lua_State *L, int index) {
  return ls_check_scalar(L, index, "arithmetic");
}

/* A rounded value may be an integer, whose arithmetic differs from a float's past 2^53. */
static void guard_integer(lua_State *L, ls_scalar result) {
  bool has_large_constant = false;
  for (int i = 1; i <= 2; i++) {
    if (!lua_isinteger(L, i) && !ls_is_symbol(L, i))
      return;
    has_large_constant |= fabs(lua_tonumber(L, i)) >= 0x1p16;
  }
  unsigned depends = result.node == LS_NONE ? 0 : ls_depends(ls_tape_of(L), result.node);
  if (!(depends & (LS_ON_TIME | LS_ON_STATE)) || depends & LS_CONTINUOUSLY ||
      !(has_large_constant || fabs(result.value) >= 0x1p53))
    return;
  if (!ls_compare(L, LS_LESS, call(L, LS_ABS, result, ls_plain(0)), ls_plain(0x1p53)))
    ls_give_up(L, "it computes with integers past 2^53");
}

static int arithmetic(lua_State *L, ls_op op) {
  ls_scalar result = operate(L, op, operand(L, 1), operand(L, 2));
  if (op != LS_DIVIDE)
    guard_integer(L, result);
  ls_push_scalar(L, result);
  return 1;
}

/* Lua asks the left operand first, but a matrix or a complex number on the right knows better. */
static bool defers(lua_State *L, const char *operator) {
  if ((lua_isuserdata(L, 2) ? ls_is_symbol(L, 2) : ls_general_kind(L, 2) == LS_NOT_GENERAL) ||
      luaL_getmetafield(L, 2, operator) == LUA_TNIL)
    return false;
  lua_insert(L, 1);
  lua_call(L, 2, 1);
  return true;
}

static int add(lua_State *L) { return defers(L, "__add") || arithmetic(L, LS_ADD); }
static int subtract(lua_State *L) { return defers(L, "__sub") || arithmetic(L, LS_SUBTRACT); }
static int multiply(lua_State *L) { return defers(L, "__mul") || arithmetic(L, LS_MULTIPLY); }
static int divide(lua_State *L) { return defers(L, "__div") || arithmetic(L, LS_DIVIDE); }

static int negate(lua_State *L) {
  ls_push_scalar(L, operate(L, LS_MULTIPLY, ls_plain(-1), operand(L, 1)));
  return 1;
}

static int power(lua_State *L) {
  if (!defers(L, "__pow"))
    ls_push_scalar(L, ls_apply(L, LS_POW, operand(L, 1), operand(L, 2)));
  return 1;
}

static int modulo(lua_State *L) {
  ls_push_scalar(L, ls_apply(L, LS_MODULO, operand(L, 1), operand(L, 2)));
  return 1;
}

static int floor_divide(lua_State *L) {
  ls_scalar quotient = operate(L, LS_DIVIDE, operand(L, 1), operand(L, 2));
  ls_push_scalar(L, ls_apply(L, LS_FLOOR, quotient, ls_plain(0)));
  return 1;
}

static int comparison(lua_State *L, int elementary) {
  ls_scalar a = ls_check_scalar(L, 1, "comparison");
  lua_pushboolean(L, ls_compare(L, elementary, a, ls_check_scalar(L, 2, "comparison")));
  return 1;
}

static int less(lua_State *L) { return comparison(L, LS_LESS); }
static int at_most(lua_State *L) { return comparison(L, LS_AT_MOST); }

static int equal(lua_State *L) {
  return ls_is_symbol(L, 1) && ls_is_symbol(L, 2) ? comparison(L, LS_EQUAL) : 0;
}

static int bitwise(lua_State *L, int op) {
  for (int i = 1; i <= 2; i++)
    ls_push_number(L, ls_check_number(L, i, "a bitwise operation"));
  lua_arith(L, op);
  return 1;
}

static int bit_and(lua_State *L) { return bitwise(L, LUA_OPBAND); }
static int bit_or(lua_State *L) { return bitwise(L, LUA_OPBOR); }
static int bit_xor(lua_State *L) { return bitwise(L, LUA_OPBXOR); }
static int shift_left(lua_State *L) { return bitwise(L, LUA_OPSHL); }
static int shift_right(lua_State *L) { return bitwise(L, LUA_OPSHR); }

/* The text would show whether it is an integer or a float, which the record does not know. */
static int to_text(lua_State *L) {
  if (ls_current && ls_current->recording)
    ls_give_up(L, "it turns a varying value into text");
  ls_raise(L, "a recorded number cannot be turned into text");
}

static int describe(lua_State *L) {
  lua_pushnumber(L, ls_check_scalar(L, 1, "describe").value);
  ls_describe(L, -1);
  return 1;
}

/* number(x) gives a number as a float, and nothing for anything else. */
static int number(lua_State *L) {
  ls_scalar scalar;
  if (!ls_to_scalar(L, 1, &scalar))
    return 0;
  lua_pushnumber(L, ls_check_number(L, 1, "number"));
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

/* formula_of(x) gives a number that only equal formulas share, or nothing for a plain number. */
static int formula_of(lua_State *L) {
  ls_node node = ls_check_scalar(L, 1, "formula").node;
  lua_pushinteger(L, node);
  return node != LS_NONE;
}

void ls_open_scalars(lua_State *L) {
  static const luaL_Reg operators[] = {{"__add", add},           {"__sub", subtract},
                                       {"__mul", multiply},      {"__div", divide},
                                       {"__unm", negate},        {"__pow", power},
                                       {"__mod", modulo},        {"__idiv", floor_divide},
                                       {"__lt", less},           {"__le", at_most},
                                       {"__eq", equal},          {"__band", bit_and},
                                       {"__bor", bit_or},        {"__bxor", bit_xor},
                                       {"__shl", shift_left},    {"__shr", shift_right},
                                       {"__describe", describe}, {"__tostring", to_text},
                                       {"__concat", to_text},    {NULL, NULL}};
  ls_define(L, &symbol_type, operators);
  luaL_setfuncs(L,
                (const luaL_Reg[]){{"is_scalar", is_scalar},
                                   {"value_of", value_of},
                                   {"number", number},
                                   {"formula_of", formula_of},
                                   {NULL, NULL}},
                0);
}
