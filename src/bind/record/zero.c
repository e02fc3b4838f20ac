/* Zeros of Lua functions: finding them, and putting them into a record. */
#include "eval/zero.h"
#include "base/bounds.h"
#include "bind/module.h"
#include "bind/record/program.h"
#include "tape/derive.h"
#include "tape/elementary.h"
#include "tape/equation.h"
#include "tape/structure.h"

static const ls_type search_type = {"search"};

static ls_owned_arena push_arena(lua_State *L) {
  ls_new(L, &search_type, sizeof(void *), 1);
  ls_callback_state = L;
  return ls_arena_of(L, -1);
}

static bool has_succeeded(lua_State *L, ls_status status) {
  if (status >= LS_CALLBACK_REFUSED) {
    ls_push_callback_error(L);
    lua_error(L);
  }
  return status == LS_OK;
}

/* root(f, a, b), for a callback of one entry. Gives nothing if the sign does not change. */
static int root(lua_State *L) {
  double a = luaL_checknumber(L, 2), b = luaL_checknumber(L, 3), x;
  ls_owned_arena arena = push_arena(L);
  ls_function *f = ls_to_function(L, 1, (ls_signature){.rows = 1, .total = 1}, false, &arena);
  if (!has_succeeded(L, ls_zero_between(f, a, b, &x)))
    return 0;
  lua_pushnumber(L, x);
  return 1;
}

/* newton(f, jacobian, rounding, guess). Gives nothing if the iteration does not converge. */
static int newton(lua_State *L) {
  const ls_matrix *guess = ls_check(L, 4, &ls_matrix_type);
  int n = guess->rows;
  luaL_argcheck(L, n <= LS_MAX_SQUARE, 4, "too many unknowns");
  ls_owned_arena arena = push_arena(L);
  ls_signature signatures[] = {
      {.rows = n, .total = n}, {n, n * n, 1, {n * n}, NULL}, {n, n, 1, {n}, NULL}};
  ls_function *f[3];
  for (int k = 0; k < 3; k++)
    f[k] = ls_to_function(L, k + 1, signatures[k], false, &arena);
  ls_zero_finder *finder = ls_new_zero_finder(f[0], f[1], f[2], n, &arena.base);
  return has_succeeded(L, ls_zero_near(finder, ls_new_from(L, n, 1, LS_VECTOR, guess->data)->data));
}

/* iterate(f, guess) seeks a zero of f by x -> x - f(x). Gives nothing if that does not converge. */
static int iterate(lua_State *L) {
  const ls_matrix *guess = ls_check(L, 2, &ls_matrix_type);
  int n = guess->rows;
  ls_owned_arena arena = push_arena(L);
  ls_function *f = ls_to_function(L, 1, (ls_signature){.rows = n, .total = n}, false, &arena);
  double *work = ls_allocate(&arena.base, 2 * (size_t)n, sizeof(double));
  ls_status status = ls_iterate_map(f, n, ls_new_from(L, n, 1, LS_VECTOR, guess->data)->data, work);
  return status != LS_CALLBACK_REFUSED && has_succeeded(L, status);
}

/* Calls the function at 1 on unknowns, and gives its results. Its guards are left out, since they
 * can only be known to hold at the zero. */
static ls_nodes record_residuals(lua_State *L, const ls_matrix *zero, int first) {
  ls_tape *tape = ls_tape_of(L);
  ls_node domain = tape->domain;
  bool keeps_lines = ls_current->keeps_lines;
  lua_pushvalue(L, 1);
  ls_matrix *x = ls_new_zeros(L, zero->rows, 1, LS_VECTOR);
  for (int i = 0; i < x->rows; i++)
    ls_set_entry(L, x, i, (ls_scalar){zero->data[i], ls_input(tape, first + i)});
  ls_current->unknowns += x->rows;
  ls_current->keeps_lines = false;
  lua_call(L, 1, 1);
  ls_current->unknowns -= zero->rows;
  ls_current->keeps_lines = keeps_lines;
  tape->domain = domain;
  ls_nodes residuals = ls_value_nodes(L, lua_gettop(L));
  luaL_argcheck(L, residuals.count == zero->rows, 1, "wrong length");
  return residuals;
}

static const ls_equation *intern_equation(lua_State *L, ls_equation equation, ls_search_kind kind) {
  ls_tape *tape = ls_tape_of(L);
  int n = equation.tape->rows;
  equation.fingerprint = ls_tape_fingerprint(equation.tape, equation.residuals, n) * 2 + kind;
  for (int k = 0; k < tape->equations.count; k++)
    if (tape->equations.items[k]->fingerprint == equation.fingerprint)
      return tape->equations.items[k];
  ls_owned_arena arena = ls_arena_of(L, -1);
  const ls_equation *compiled = ls_compile_equation(equation, kind, &arena.base);
  lua_pushvalue(L, -1);
  ls_keep_with_tape(L);
  return compiled;
}

/* The zero of linear equations is one step of Newton's method from 0. */
static ls_node linear_zero(ls_tape *tape, ls_tape *own, const ls_node *residuals,
                           ls_nodes arguments) {
  ls_node zero = ls_solve_entries(own, ls_jacobian(own, residuals, own->rows), residuals);
  ls_substitution inputs = ls_no_substitution();
  inputs.vector = ls_zeros(tape, own->rows, 1);
  inputs.parameters = ls_assemble(tape, arguments.count, 1, arguments.items);
  ls_substitute_inputs(tape, own, inputs, &zero, 1);
  return ls_scale(tape, ls_number(tape, -1), zero);
}

/* record_zero(f, zero, start, kind) gives the zero as a recorded vector. f takes and gives a
 * vector, and `start` is a vector too. */
static int record_zero(lua_State *L) {
  ls_tape *tape = ls_tape_of(L);
  const ls_matrix *zero = ls_check(L, 2, &ls_matrix_type), *start = ls_check(L, 3, &ls_matrix_type);
  ls_search_kind kind =
      luaL_checkoption(L, 4, NULL, (const char *const[]){"newton", "bracket", "iteration", NULL});
  int n = zero->rows, first = ls_input_count(tape) + ls_current->unknowns;
  luaL_argcheck(L, start->rows == (kind == LS_BY_BRACKET ? 2 : n), 3, "wrong length");
  ls_nodes residuals = record_residuals(L, zero, first);
  ls_tape *own = &ls_new_recording(L, n, 0)->tape;
  ls_tape_reset(own);
  ls_nodes arguments = ls_extract_equation(own, tape, first, residuals.items, n);
  if (arguments.count == 0 && !ls_is_recorded(start)) {
    lua_settop(L, 2);
    return 1;
  }
  ls_node *operands = ls_tape_scratch(tape, (size_t)start->rows + arguments.count, sizeof(ls_node));
  for (int i = 0; i < start->rows; i++)
    operands[i] = ls_scalar_node(L, ls_get_entry(L, start, i));
  memcpy(operands + start->rows, arguments.items, arguments.count * sizeof(ls_node));
  bool is_linear = kind == LS_BY_NEWTON && arguments.count > 0 &&
                   ls_degree(own, residuals.items, n, LS_INPUT_Y, LS_INPUT_Y + n - 1) <= 1;
  ls_equation equation = {own, residuals.items, .guesses = start->rows};
  ls_node node = is_linear ? linear_zero(tape, own, residuals.items, arguments)
                           : ls_zero_of(tape, intern_equation(L, equation, kind), operands);
  ls_matrix *result = ls_new_from(L, n, 1, LS_VECTOR, zero->data);
  ls_bind_node(L, result, node);
  /* Where the search fails, the real function has to say why. */
  ls_node found = ls_get_entry(L, result, 0).node;
  ls_guard(L, ls_call(tape, LS_EQUAL, found, found), true);
  return 1;
}

void ls_open_zeros(lua_State *L) {
  static const luaL_Reg functions[] = {{"root", root},
                                       {"newton", newton},
                                       {"iterate", iterate},
                                       {"record_zero", record_zero},
                                       {NULL, NULL}};
  luaL_setfuncs(L, functions, 0);
}
