/* Compiled records: making them, and calling them from Lua or from another record. */
#include "bind/record/program.h"
#include "bind/module.h"
#include "bind/record/action.h"
#include "eval/recompute.h"
#include "tape/array.h"

enum { MOST_VALUES = 4, LARGEST_WIDE_REGISTER_FILE = 1 << 17 };

typedef struct {
  int rows, cols; /* 0 for a number */
  ls_kind kind;
} shape;

typedef struct {
  const ls_type *type;
  const ls_program *program;
  const ls_linear_plan *plan;
  const ls_enclosure *enclosure;
  ls_function *function; /* made when first called from Lua */
  ls_node *roots;        /* of the outputs, and then the domain */
  int root_count, value_count;
  shape shapes[MOST_VALUES];
} program_object;

static const ls_type program_type = {"program"};

static program_object *push_program(lua_State *L) {
  program_object *self = ls_new(L, &program_type, sizeof *self, 1);
  *self = (program_object){.type = &program_type};
  const ls_tape *tape = ls_tape_of(L);
  if (tape->curves.count > 0 || tape->equations.count > 0) {
    ls_push_anchors(L, ls_current->recording);
    ls_anchor(L, -2, -1);
    lua_pop(L, 1);
  }
  return self;
}

/* compile(values...), while recording. */
static int compile(lua_State *L) {
  int count = lua_gettop(L);
  luaL_argcheck(L, count >= 1 && count <= MOST_VALUES, 1, "one to four values");
  ls_nodes roots = ls_root_nodes(L, 1);
  program_object *self = push_program(L);
  self->value_count = count;
  for (int i = 0; i < count; i++) {
    const ls_matrix *m = ls_test_matrix(L, i + 1);
    if (m)
      self->shapes[i] = (shape){m->rows, m->cols, m->kind};
  }
  ls_owned_arena arena = ls_arena_of(L, -1);
  self->program = ls_compile(ls_tape_of(L), roots.items, roots.count, &arena.base);
  self->roots = ls_allocate(&arena.base, (size_t)roots.count + 1, sizeof(ls_node));
  memcpy(self->roots, roots.items, roots.count * sizeof(ls_node));
  self->root_count = roots.count;
  self->roots[roots.count] = ls_tape_of(L)->domain;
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

/* enclose(what, values...), while recording: the switches and signals of "time", the switches of
 * the "state", or each value as the g of "events". It gives nothing if there are none. */
static int enclose(lua_State *L) {
  enum { TIME, STATE, EVENTS };
  int what = luaL_checkoption(L, 1, NULL, (const char *const[]){"time", "state", "events", NULL});
  ls_tape *tape = ls_tape_of(L);
  ls_nodes roots = (what == EVENTS ? ls_value_nodes : ls_root_nodes)(L, 2);
  if (what == EVENTS)
    ls_unroll_if_small(tape, roots.items, roots.count);
  ls_switches lists = {ls_tape_scratch(tape, roots.count, sizeof(ls_switch)),
                       .switch_count = roots.count};
  for (int k = 0; k < roots.count; k++)
    lists.switches[k] = (ls_switch){.argument = roots.items[k], .active = LS_ONE};
  if (what != EVENTS)
    lists = ls_find_switches(tape, roots.items, roots.count, what == STATE);
  if (lists.switch_count + lists.signal_count == 0)
    return 0;
  program_object *self = push_program(L);
  ls_owned_arena arena = ls_arena_of(L, -1);
  self->enclosure = ls_compile_enclosure(tape, lists, what == EVENTS, &arena.base);
  self->program = self->enclosure->program;
  return 1;
}

const ls_enclosure *ls_test_enclosure(lua_State *L, int index) {
  const program_object *self = ls_test(L, index, &program_type);
  return self ? self->enclosure : NULL;
}

const ls_linear_plan *ls_test_plan(lua_State *L, int index) {
  const program_object *self = ls_test(L, index, &program_type);
  return self ? self->plan : NULL;
}

static ls_function *instantiate(lua_State *L, int index, ls_signature signature, bool wide,
                                ls_arena *arena) {
  const ls_program *program = ((program_object *)ls_check(L, index, &program_type))->program;
  int parameters = signature.parameters ? signature.parameters->rows : 0;
  luaL_argcheck(L, program->input_count == LS_INPUT_Y + signature.rows + parameters, index,
                "wrong inputs");
  return ls_instantiate(program, wide && program->register_count <= LARGEST_WIDE_REGISTER_FILE,
                        arena);
}

ls_function *ls_to_function(lua_State *L, int index, ls_signature signature, bool wide,
                            ls_owned_arena *arena) {
  ls_anchor(L, arena->owner, index);
  ls_function *function =
      lua_isfunction(L, index) ? ls_new_callback(L, index, signature, &arena->base)
      : lua_istable(L, index)  ? ls_to_action_function(L, index, signature, arena)
                               : instantiate(L, index, signature, wide, &arena->base);
  const ls_matrix *given = signature.parameters;
  if (given) {
    function->parameters = (ls_parameters){
        ls_duplicate(&arena->base, given->data, ls_size(given), sizeof(double)), given->cols};
    ls_load_parameters(function, 0, 1);
  }
  return function;
}

ls_function *ls_test_function(lua_State *L, int index) {
  program_object *self = ls_test(L, index, &program_type);
  if (self && !self->function) {
    ls_owned_arena arena = ls_arena_of(L, index);
    self->function = ls_instantiate(self->program, false, &arena.base);
  }
  return self ? self->function : NULL;
}

void ls_read_point(lua_State *L, int index, int rows, int parameters, double *inputs) {
  for (int input = LS_INPUT_T; input <= LS_INPUT_H; input++)
    inputs[input] = ls_check_scalar(L, index + input, "time").value;
  for (int k = 0, first = LS_INPUT_Y; k < 2; k++, first += rows) {
    int count = k ? parameters : rows;
    const ls_matrix *v = count ? ls_check(L, index + 2 + k, &ls_matrix_type) : NULL;
    luaL_argcheck(L, !v || ls_size(v) == count, index + 2 + k, "wrong length");
    if (v)
      memcpy(inputs + first, v->data, count * sizeof(double));
  }
}

/* Evaluates the program at 1 for the point from 2 on. Gives NULL if that is off the record. */
static program_object *evaluate(lua_State *L) {
  program_object *self = ls_check(L, 1, &program_type);
  ls_function *function = ls_test_function(L, 1);
  int parameters = self->program->parameter_count;
  ls_read_point(L, 2, self->program->input_count - LS_INPUT_Y - parameters, parameters,
                function->registers);
  return function->call(function) == LS_OK ? self : NULL;
}

static int size_of(shape s) { return s.rows ? s.rows * s.cols : 1; }
static int outputs_of(shape s) { return s.kind == LS_VECTOR ? s.rows : 1; }

static double result(const program_object *self, const int *outputs, shape s, int index) {
  return self->function->registers[s.kind == LS_VECTOR ? outputs[index] : outputs[0] + index];
}

static int push_results(lua_State *L, const program_object *self) {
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

static int call(lua_State *L) {
  const program_object *self = evaluate(L);
  return self ? push_results(L, self) : 0;
}

static void substitute_arguments(lua_State *L, ls_tape *callee, ls_node *roots, int count) {
  ls_substitution inputs = ls_no_substitution();
  for (int i = 0; i < LS_INPUT_Y; i++)
    inputs.times[i] = ls_scalar_node(L, ls_check_scalar(L, 2 + i, "time"));
  if (callee->rows > 0)
    inputs.vector = ls_own_node(L, ls_test_matrix(L, 4));
  if (callee->parameters > 0)
    inputs.parameters = ls_own_node(L, ls_test_matrix(L, 5));
  ls_substitute_inputs(ls_tape_of(L), callee, inputs, roots, count);
}

/* inline(t, h, y, parameters, recording) is `call` inside another recording, which gets the
 * formulas and the guards from the one that the program was compiled from. */
static int call_inline(lua_State *L) {
  ls_tape *tape = ls_tape_of(L);
  ls_recording *callee = ls_check_recording(L, 6);
  const program_object *self = evaluate(L);
  if (!self)
    return 0;
  luaL_argcheck(L, self->roots && self->program->source == &callee->tape, 6, "another tape");
  int count = self->root_count;
  ls_node *roots = ls_tape_scratch(tape, (size_t)count + 1, sizeof(ls_node));
  memcpy(roots, self->roots, ((size_t)count + 1) * sizeof(ls_node));
  substitute_arguments(L, &callee->tape, roots, count + 1);
  ls_guard(L, roots[count], true);
  ls_current->has_branches = true;
  if (callee->tape.curves.count > 0 || callee->tape.equations.count > 0) {
    ls_push_anchors(L, callee);
    ls_keep_with_tape(L);
  }
  int first = lua_gettop(L) + 1, values = push_results(L, self);
  for (int v = 0, used; v < values; v++, roots += used) {
    shape s = self->shapes[v];
    used = ls_is_array(ls_at(tape, *roots)) ? 1 : outputs_of(s);
    if (s.rows == 0) {
      ls_push_scalar(L, (ls_scalar){lua_tonumber(L, first + v), *roots});
      lua_replace(L, first + v);
    } else {
      ls_bind_node(L, ls_test_matrix(L, first + v),
                   s.kind == LS_VECTOR && ls_at(tape, *roots).rows == 0
                       ? ls_assemble(tape, s.rows, 1, roots)
                       : *roots);
    }
  }
  return values;
}

/* rounding(t, seed, y, parameters), for a program that gives one vector: see ls_rounding_errors. */
static int rounding(lua_State *L) {
  const program_object *self = evaluate(L);
  if (!self)
    return 0;
  ls_rounding_errors(self->function, (int)lua_tonumber(L, 3),
                     ls_new_matrix(L, self->program->output_count, 1, LS_VECTOR)->data);
  return 1;
}

void ls_open_programs(lua_State *L) {
  static const luaL_Reg methods[] = {
      {"call", call}, {"inline", call_inline}, {"rounding", rounding}, {NULL, NULL}};
  static const luaL_Reg functions[] = {
      {"compile", compile}, {"compile_linear", compile_linear}, {"enclose", enclose}, {NULL, NULL}};
  ls_define(L, &program_type, methods);
  luaL_setfuncs(L, functions, 0);
  ls_open_callbacks(L);
}
