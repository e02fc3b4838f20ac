/* Kepler's equation in a record. It has a solver of its own, and its residuals only serve for
 * derivatives. */
#include "linalg/kepler.h"
#include "bind/module.h"
#include "bind/record/program.h"
#include "tape/elementary.h"

enum { UNKNOWNS = 4, ARGUMENTS = 4 };

static void solve(const ls_equation *equation, int count, const double *operands, double *zeros) {
  (void)equation;
  ls_solve_kepler(count, operands, zeros);
}

static ls_node stumpff(ls_tape *t, int k, ls_node z) {
  return ls_call(t, LS_STUMPFF, ls_number(t, k), z);
}

/* As linalg/kepler.h states them. */
static void write_residuals(ls_tape *t, ls_node *residuals) {
  ls_node in[UNKNOWNS + ARGUMENTS];
  for (int i = 0; i < UNKNOWNS + ARGUMENTS; i++)
    in[i] = ls_input(t, LS_INPUT_Y + i);
  ls_node x = in[0], S = in[1], C = in[2], D = in[3], a = in[4], b = in[5], m = in[6];
  ls_node square = ls_multiply(t, x, x), z = ls_multiply(t, b, square);
  ls_node half = ls_multiply(t, ls_number(t, 0.5), x);
  ls_node quarter = ls_multiply(t, ls_number(t, 0.25), z);
  ls_node time = ls_multiply(t, m, ls_multiply(t, square, x));
  time = ls_multiply(t, time, stumpff(t, 3, z));
  ls_node g = ls_multiply(t, D, S);
  residuals[0] = ls_subtract(t, ls_add(t, ls_add(t, g, g), time), LS_ONE);
  residuals[1] = ls_subtract(t, S, ls_multiply(t, half, stumpff(t, 1, quarter)));
  residuals[2] = ls_subtract(t, C, stumpff(t, 0, quarter));
  residuals[3] = ls_subtract(t, D, ls_add(t, C, ls_multiply(t, a, S)));
}

static const ls_equation *recorded_equation(lua_State *L) {
  const ls_tape *tape = ls_tape_of(L);
  for (int k = 0; k < tape->equations.count; k++)
    if (tape->equations.items[k]->solve == solve)
      return tape->equations.items[k];
  ls_tape *own = &ls_new_recording(L, UNKNOWNS, ARGUMENTS)->tape;
  ls_tape_reset(own);
  ls_owned_arena arena = ls_arena_of(L, -1);
  ls_node *residuals = ls_allocate(&arena.base, UNKNOWNS, sizeof(ls_node));
  write_residuals(own, residuals);
  ls_equation equation = {own, residuals, .guesses = 0,
                          .fingerprint = ls_tape_fingerprint(own, residuals, UNKNOWNS),
                          .solve = solve};
  const ls_equation *kept = ls_duplicate(&arena.base, &equation, 1, sizeof equation);
  ls_keep_with_tape(L);
  return kept;
}

/* kepler(a, b, m, l) gives the vector (x, S, C, D). */
static int kepler(lua_State *L) {
  ls_scalar arguments[ARGUMENTS];
  double values[ARGUMENTS];
  bool is_recorded = false;
  for (int i = 0; i < ARGUMENTS; i++) {
    arguments[i] = ls_check_scalar(L, i + 1, "ls.kepler");
    values[i] = arguments[i].value;
    is_recorded |= arguments[i].node != LS_NONE;
  }
  ls_matrix *zero = ls_new_matrix(L, UNKNOWNS, 1, LS_VECTOR);
  solve(NULL, 1, values, zero->data);
  if (!is_recorded)
    return 1;
  ls_node operands[ARGUMENTS];
  for (int i = 0; i < ARGUMENTS; i++)
    operands[i] = ls_scalar_node(L, arguments[i]);
  const ls_equation *equation = recorded_equation(L);
  ls_bind_node(L, zero, ls_zero_of(ls_tape_of(L), equation, operands));
  return 1;
}

void ls_open_kepler(lua_State *L) {
  luaL_setfuncs(L, (const luaL_Reg[]){{"kepler", kepler}, {NULL, NULL}}, 0);
}
