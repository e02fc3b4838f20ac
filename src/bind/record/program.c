/* Compiled records: making them, calling them, and comparing them with the real function. */
#include "bind/record/program.h"
#include "bind/module.h"
#include "eval/recompute.h"
#include <math.h>

enum { MOST_VALUES = 4, LARGEST_WIDE_REGISTER_FILE = 1 << 17 };

typedef struct {
  int rows, cols; /* 0 for a number */
  ls_kind kind;
} shape;

typedef struct {
  const ls_type *type;
  const ls_program *program;
  const ls_linear_plan *plan;
  ls_function *function; /* made when first called from Lua */
  int value_count;
  shape shapes[MOST_VALUES];
} program_object;

static const ls_type program_type = {"program"};

static program_object *push_program(lua_State *L) {
  program_object *self = ls_new(L, &program_type, sizeof *self, 1);
  *self = (program_object){.type = &program_type};
  ls_push_recording_anchors(L, false);
  if (!lua_isnil(L, -1))
    ls_anchor(L, -2, -1);
  lua_pop(L, 1);
  return self;
}

/* compile(values...), while recording. */
static int compile(lua_State *L) {
  int count = lua_gettop(L);
  luaL_argcheck(L, count >= 1 && count <= MOST_VALUES, 1, "one to four values");
  ls_nodes roots = ls_value_nodes(L, 1);
  program_object *self = push_program(L);
  self->value_count = count;
  for (int i = 0; i < count; i++) {
    const ls_matrix *m = ls_test_matrix(L, i + 1);
    if (m)
      self->shapes[i] = (shape){m->rows, m->cols, m->kind};
  }
  ls_owned_arena arena = ls_arena_of(L, -1);
  self->program =
      ls_compile(ls_tape_of(L), roots.items, roots.count, ls_recorder->inputs, &arena.base);
  return 1;
}

/* compile_linear(M, G), while recording. G is a matrix, true for dM/dt, or false. */
static int compile_linear(lua_State *L) {
  ls_node map = ls_matrix_node(L, ls_check_square(L, 1, "compile_linear"));
  ls_matrix *rate = ls_test_matrix(L, 2);
  bool differentiate = !rate && lua_toboolean(L, 2);
  ls_node rate_node = rate ? ls_matrix_node(L, rate) : LS_NONE;
  program_object *self = push_program(L);
  ls_owned_arena arena = ls_arena_of(L, -1);
  self->plan = ls_plan_linear(ls_tape_of(L), map, rate_node, differentiate, &arena.base);
  self->program = self->plan->program;
  return 1;
}

const ls_linear_plan *ls_test_plan(lua_State *L, int index) {
  const program_object *self = ls_test(L, index, &program_type);
  return self ? self->plan : NULL;
}

ls_function *ls_to_function(lua_State *L, int index, ls_signature signature, bool wide,
                            ls_owned_arena *arena) {
  ls_anchor(L, arena->owner, index);
  if (lua_isfunction(L, index))
    return ls_new_callback(L, index, signature, &arena->base);
  const ls_program *program = ((program_object *)ls_check(L, index, &program_type))->program;
  luaL_argcheck(L, program->input_count >= LS_INPUT_Y + signature.rows, index, "too few inputs");
  return ls_instantiate(program, wide && program->register_count <= LARGEST_WIDE_REGISTER_FILE,
                        &arena->base);
}

ls_function *ls_test_function(lua_State *L, int index) {
  program_object *self = ls_test(L, index, &program_type);
  if (self && !self->function) {
    ls_owned_arena arena = ls_arena_of(L, index);
    self->function = ls_instantiate(self->program, false, &arena.base);
  }
  return self ? self->function : NULL;
}

/* Evaluates the program at 1 for (t, h, y) at 2 to 4. */
static program_object *evaluate(lua_State *L) {
  program_object *self = ls_check(L, 1, &program_type);
  ls_test_function(L, 1);
  double *inputs = self->function->registers;
  int rows = self->program->input_count - LS_INPUT_Y;
  inputs[LS_INPUT_T] = lua_tonumber(L, 2);
  inputs[LS_INPUT_H] = lua_tonumber(L, 3);
  if (rows > 0) {
    const ls_matrix *y = ls_check(L, 4, &ls_matrix_type);
    luaL_argcheck(L, ls_size(y) == rows, 4, "wrong length");
    memcpy(inputs + LS_INPUT_Y, y->data, rows * sizeof(double));
  }
  self->function->call(self->function);
  return self;
}

static int size_of(shape s) { return s.rows ? s.rows * s.cols : 1; }
static int outputs_of(shape s) { return s.kind == LS_VECTOR ? s.rows : 1; }

static double result(const program_object *self, const int *outputs, shape s, int index) {
  return self->function->registers[s.kind == LS_VECTOR ? outputs[index] : outputs[0] + index];
}

static int call(lua_State *L) {
  const program_object *self = evaluate(L);
  const int *outputs = self->program->outputs;
  for (int v = 0; v < self->value_count; outputs += outputs_of(self->shapes[v++])) {
    shape s = self->shapes[v];
    ls_matrix *m = s.rows ? ls_new_matrix(L, s.rows, s.cols, s.kind) : NULL;
    for (int i = 0; m && i < size_of(s); i++)
      m->data[i] = result(self, outputs, s, i);
    if (!m)
      lua_pushnumber(L, result(self, outputs, s, 0));
  }
  return self->value_count;
}

static bool agrees(lua_State *L, int index, const program_object *self, const int *outputs,
                   shape s) {
  const ls_matrix *m = ls_test_matrix(L, index);
  double number = m ? 0 : ls_check_number(L, index, "matches");
  const double *real = m ? m->data : &number;
  if ((m ? ls_size(m) : 1) != size_of(s))
    return false;
  for (int i = 0; i < size_of(s); i++)
    if (!(fabs(result(self, outputs, s, i) - real[i]) <= 1e-10 * fabs(real[i])))
      return false;
  return true;
}

/* matches(t, h, y, pcall(f, t, h, y)): whether each entry has ten digits of f's, and whether all
 * are finite. Where f fails, they must not be. */
static int matches(lua_State *L) {
  const program_object *self = evaluate(L);
  const int *outputs = self->program->outputs;
  bool succeeded = lua_toboolean(L, 5), same = true, finite = true;
  for (int v = 0; v < self->value_count; outputs += outputs_of(self->shapes[v++])) {
    shape s = self->shapes[v];
    same = same && succeeded && agrees(L, 6 + v, self, outputs, s);
    for (int i = 0; i < size_of(s); i++)
      finite &= isfinite(result(self, outputs, s, i)) != 0;
  }
  lua_pushboolean(L, succeeded ? same : !finite);
  lua_pushboolean(L, finite);
  return 2;
}

/* rounding(t, seed, y), for a program that gives one vector: see ls_rounding_errors. */
static int rounding(lua_State *L) {
  const program_object *self = evaluate(L);
  ls_rounding_errors(self->function, (int)lua_tonumber(L, 3),
                     ls_new_matrix(L, self->program->output_count, 1, LS_VECTOR)->data);
  return 1;
}

void ls_open_programs(lua_State *L) {
  static const luaL_Reg methods[] = {
      {"call", call}, {"matches", matches}, {"rounding", rounding}, {NULL, NULL}};
  static const luaL_Reg functions[] = {
      {"compile", compile}, {"compile_linear", compile_linear}, {NULL, NULL}};
  ls_define(L, &program_type, methods);
  luaL_setfuncs(L, functions, 0);
  ls_open_callbacks(L);
}
