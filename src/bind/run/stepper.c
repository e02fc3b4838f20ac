/* The constructors of steppers. Each takes (rows, cols, extended, parameters, substeps, ...),
 * where `substeps` has the weights in its first row and the starting times in its second. */
#include "bind/run/stepper.h"
#include "base/bounds.h"
#include "bind/module.h"
#include "step/formula.h"
#include "step/radau.h"
#include "step/runge_kutta.h"
#include "step/sequence.h"
#include "step/splitting.h"

enum { ROWS = 1, COLS, EXTENDED, PARAMETERS, SUBSTEPS, FUNCTION };

typedef struct {
  const ls_type *type;
  ls_stepper *stepper;
  int rows, cols;
} stepper_object;

static const ls_type stepper_type = {"step function"};

typedef struct {
  stepper_object *object;
  ls_owned_arena arena;
  ls_substeps substeps;
  int rows, cols;
  bool extended;
  const ls_matrix *parameters;
} construction;

static const double *copy_entries(construction *c, const ls_matrix *m) {
  return ls_duplicate(&c->arena.base, m->data, ls_size(m), sizeof(double));
}

static construction begin(lua_State *L) {
  construction c = {.rows = ls_check_integer(L, ROWS, "rows", 1, LS_MAX_ENTRIES),
                    .cols = ls_check_integer(L, COLS, "columns", 1, LS_MAX_ENTRIES),
                    .extended = lua_toboolean(L, EXTENDED),
                    .parameters = ls_test_matrix(L, PARAMETERS)};
  const ls_matrix *substeps = ls_check(L, SUBSTEPS, &ls_matrix_type);
  luaL_argcheck(L, substeps->rows >= 2, SUBSTEPS, "too few rows");
  c.object = ls_new(L, &stepper_type, sizeof *c.object, 1);
  *c.object = (stepper_object){&stepper_type, NULL, c.rows, c.cols};
  c.arena = ls_arena_of(L, -1);
  const double *entries = copy_entries(&c, substeps);
  c.substeps = (ls_substeps){substeps->cols, entries, entries + substeps->cols};
  return c;
}

static ls_function *field_function(lua_State *L, int index, construction *c, int outputs,
                                   bool wide) {
  ls_signature signature = {c->rows, outputs + c->extended, .parameters = c->parameters};
  return ls_to_function(L, index, signature, wide, &c->arena);
}

/* (plan, whether the steps are adaptive, the evaluations of A in one), or (callback, dimension,
 * whether G is dM/dt). The callback gives 0, M and G, and counts for itself. */
static int linear(lua_State *L) {
  const ls_linear_plan *plan = ls_test_plan(L, FUNCTION);
  int n = plan ? plan->dimension : ls_check_integer(L, FUNCTION + 1, "size", 1, LS_MAX_SQUARE);
  bool pairs_with_result = lua_toboolean(L, FUNCTION + 2);
  int cost = plan ? (int)lua_tointeger(L, FUNCTION + 2) : 0;
  bool adaptive = plan && lua_toboolean(L, FUNCTION + 1);
  construction c = begin(L);
  luaL_argcheck(L, n >= c.rows && n <= c.rows + 2, FUNCTION, "wrong dimension");
  if (!plan)
    plan = ls_plan_undivided(n, c.extended, pairs_with_result, &c.arena.base);
  ls_signature signature = {
      0, 1 + (1 + c.extended) * n * n, 2 + c.extended, {1, n * n, n * n}, c.parameters};
  ls_function *function = ls_to_function(
      L, FUNCTION, signature, ls_plan_is_wide(plan, adaptive && c.substeps.count == 1), &c.arena);
  bool by_columns = c.parameters && c.parameters->cols > 1;
  ls_stepper *stepper = ls_linear_stepper(plan, function, cost, c.substeps, c.rows,
                                          by_columns ? 1 : c.cols, &c.arena.base);
  c.object->stepper =
      by_columns ? ls_columns_stepper(stepper, function, c.rows, c.cols, &c.arena.base) : stepper;
  return 1;
}

static ls_stages *new_stages(lua_State *L, construction *c, ls_function *field,
                             ls_tableaus tableaus) {
  enum { JACOBIAN = FUNCTION + 2, ROUNDING };
  int n = c->rows;
  ls_stage_functions functions = {.field = field->wide ? field_function(L, FUNCTION, c, n, false)
                                                       : field};
  if ((size_t)tableaus.stages * n <= LS_MAX_SQUARE && lua_toboolean(L, JACOBIAN))
    functions.jacobian = ls_to_function(
        L, JACOBIAN, (ls_signature){n, n * n, 1, {n * n}, c->parameters}, false, &c->arena);
  if (!field->program)
    functions.rounding =
        ls_to_function(L, ROUNDING, (ls_signature){n, n, 1, {n}, c->parameters}, false, &c->arena);
  return ls_new_stages(functions, tableaus, c->extended, n, &c->arena.base);
}

/* (field, coefficients), and for implicit stages (jacobian or false, rounding) as well. The
 * coefficients are the rows of the two a, the two b, c and the weights. */
static int runge_kutta(lua_State *L) {
  const ls_matrix *coefficients = ls_check(L, FUNCTION + 1, &ls_matrix_type);
  size_t s = coefficients->cols;
  luaL_argcheck(L, (size_t)coefficients->rows == 2 * s + 4, FUNCTION + 1, "wrong shape");
  bool implicit = !lua_isnoneornil(L, FUNCTION + 2);
  construction c = begin(L);
  const double *a = copy_entries(&c, coefficients), *b = a + 2 * s * s;
  ls_tableaus tableaus = {(int)s, {a, a + s * s}, {b, b + s}, b + 2 * s, .weight = b + 3 * s};
  ls_function *field = field_function(L, FUNCTION, &c, c.rows, c.cols > 1);
  c.object->stepper =
      ls_runge_kutta_stepper(field, tableaus, implicit ? new_stages(L, &c, field, tableaus) : NULL,
                             c.substeps, c.extended, c.rows, c.cols, &c.arena.base);
  return 1;
}

/* The first function and a force, both wide or both narrow. */
static void pair_functions(lua_State *L, construction *c, int outputs, int force,
                           ls_function **pair) {
  pair[0] = field_function(L, FUNCTION, c, outputs, c->cols > 1);
  pair[1] = field_function(L, force, c, c->rows / 2, pair[0]->wide);
  if (pair[0]->wide != pair[1]->wide)
    pair[0] = field_function(L, FUNCTION, c, outputs, false);
}

/* (drift, kick). The substeps are the flows, with a third row that is 1 for a kick. */
static int splitting(lua_State *L) {
  construction c = begin(L);
  luaL_argcheck(L, ls_test_matrix(L, SUBSTEPS)->rows == 3, SUBSTEPS, "wrong shape");
  int count = c.substeps.count;
  ls_flow *flows = ls_allocate(&c.arena.base, count, sizeof *flows);
  for (int i = 0; i < count; i++)
    flows[i] =
        (ls_flow){c.substeps.start[count + i] != 0, c.substeps.weight[i], c.substeps.start[i]};
  ls_function *pair[2];
  pair_functions(L, &c, c.rows / 2, FUNCTION + 1, pair);
  c.object->stepper = ls_splitting_stepper(pair[0], pair[1], flows, count, c.extended, c.rows,
                                           c.cols, &c.arena.base);
  return 1;
}

/* (step, adds), and perhaps (force, a vector of the kicks before and after the substeps):
 * see ls_formula. */
static int formula(lua_State *L) {
  const ls_matrix *given = ls_test_matrix(L, FUNCTION + 1);
  const ls_matrix *kicks = ls_test_matrix(L, FUNCTION + 3);
  construction c = begin(L);
  luaL_argcheck(L, !kicks || ls_size(kicks) == c.substeps.count + 1, FUNCTION + 3, "wrong length");
  luaL_argcheck(L, !given || given->rows == c.rows, FUNCTION + 1, "wrong length");
  bool *adds = ls_allocate(&c.arena.base, c.rows, sizeof(bool));
  for (int i = 0; given && i < c.rows; i++)
    adds[i] = given->data[i] != 0;
  ls_formula parts = {.substeps = c.substeps, adds};
  if (kicks) {
    pair_functions(L, &c, c.rows, FUNCTION + 2, parts.field.functions);
    parts.first_kick = kicks->data[0];
    parts.kicks = copy_entries(&c, kicks) + 1;
  } else {
    parts.field.functions[LS_STEP] = field_function(L, FUNCTION, &c, c.rows, c.cols > 1);
  }
  c.object->stepper = ls_formula_stepper(parts, c.extended, c.rows, c.cols, &c.arena.base);
  return 1;
}

/* (field). */
static int rk8pd(lua_State *L) {
  construction c = begin(L);
  ls_tableaus tableau;
  if (!ls_rk8pd_tableau(&tableau))
    ls_raise(L, "not enough memory");
  ls_function *field = field_function(L, FUNCTION, &c, c.rows, c.cols > 1);
  c.object->stepper = ls_runge_kutta_stepper(field, tableau, NULL, c.substeps, c.extended, c.rows,
                                             c.cols, &c.arena.base);
  return 1;
}

/* Gives the a, b and c of rk8pd. */
static int rk8pd_tableau(lua_State *L) {
  ls_tableaus tableau;
  if (!ls_rk8pd_tableau(&tableau))
    ls_raise(L, "not enough memory");
  ls_new_from(L, tableau.stages, tableau.stages, LS_MATRIX, tableau.a[0]);
  ls_new_from(L, tableau.stages, 1, LS_VECTOR, tableau.b[0]);
  ls_new_from(L, tableau.stages, 1, LS_VECTOR, tableau.c);
  return 3;
}

/* (field, jacobian, tol). */
static int radau(lua_State *L) {
  double tol = luaL_checknumber(L, FUNCTION + 2);
  construction c = begin(L);
  int n = ls_check_integer(L, ROWS, "rows", 1, LS_MAX_SQUARE / 2);
  ls_function *field = field_function(L, FUNCTION, &c, n, false);
  ls_signature signature = {n, n * n, 1, {n * n}, c.parameters};
  ls_function *jacobian = ls_to_function(L, FUNCTION + 1, signature, false, &c.arena);
  c.object->stepper = ls_radau_stepper(field, jacobian, tol, n, c.cols, &c.arena.base);
  return 1;
}

/* (parts): a list of steppers, one for each substep. */
static int sequence(lua_State *L) {
  luaL_checktype(L, FUNCTION, LUA_TTABLE);
  construction c = begin(L);
  ls_stepper **parts = ls_allocate(&c.arena.base, c.substeps.count, sizeof(ls_stepper *));
  for (int i = 0; i < c.substeps.count; i++) {
    lua_rawgeti(L, FUNCTION, i + 1);
    parts[i] = ls_check_stepper(L, -1, c.rows, c.cols);
    lua_pop(L, 1);
  }
  ls_anchor(L, -1, FUNCTION);
  c.object->stepper = ls_sequence_stepper(parts, c.substeps, c.rows, c.cols, &c.arena.base);
  return 1;
}

ls_stepper *ls_check_stepper(lua_State *L, int index, int rows, int cols) {
  const stepper_object *self = ls_check(L, index, &stepper_type);
  if (!self->stepper || self->rows != rows || self->cols != cols)
    ls_raise(L, "the stepper is for another state");
  return self->stepper;
}

void ls_open_steppers(lua_State *L) {
  static const luaL_Reg constructors[] = {{"linear", linear},       {"runge_kutta", runge_kutta},
                                          {"splitting", splitting}, {"formula", formula},
                                          {"rk8pd", rk8pd},         {"radau", radau},
                                          {"sequence", sequence},   {NULL, NULL}};
  ls_define(L, &stepper_type, (const luaL_Reg[]){{NULL, NULL}});
  luaL_newlib(L, constructors);
  lua_setfield(L, -2, "steppers");
  lua_pushcfunction(L, rk8pd_tableau);
  lua_setfield(L, -2, "rk8pd_tableau");
}
