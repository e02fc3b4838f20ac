/* Turns the live part of a record into instructions, and gives each value its registers. */
#include "base/bounds.h"
#include "eval/program.h"
#include "lie/lie.h"
#include "linalg/dense.h"
#include "tape/elementary.h"

enum { SIZE_CLASSES = 16, SPARES = 32 };

typedef struct {
  int uses;     /* operands yet to be compiled that read this node */
  int place;    /* its first register, or LS_NONE */
  int constant; /* its offset among the constants */
  bool fused;   /* computed inside the one instruction that reads it */
} node_state;

/* Registers that are free again, by size. Using the latest first keeps the working set small. */
typedef struct {
  int size, count, places[SPARES];
} size_class;

typedef struct {
  ls_tape *tape;
  node_state *state;
  ls_program program;
  ls_instruction *code;
  int *lists, list_count;
  double *constants;
  int constant_count;
  ls_preset *presets;
  size_t work_size;
  size_class classes[SIZE_CLASSES];
} compiler;

static int size_of(ls_operation o) {
  if (o.rows == 0)
    return 1;
  return o.rows * o.cols + (o.op == LS_EXP && o.detail);
}

static bool is_preset(ls_operation o) { return o.op == LS_NUMBER || o.op == LS_CONSTANT; }

static size_class *class_of(compiler *c, int size) {
  for (int i = 0; i < SIZE_CLASSES; i++) {
    if (c->classes[i].size == 0)
      c->classes[i].size = size;
    if (c->classes[i].size == size)
      return &c->classes[i];
  }
  return NULL;
}

static int fresh_registers(compiler *c, size_t size) {
  /* In the narrow variant, a matrix that starts on a cache line is loaded much faster. */
  size_t first = size < 64 ? c->program.register_count : (c->program.register_count + 7) / 8 * 8;
  c->program.register_count = first + size;
  if (c->program.register_count > LS_MAX_ENTRIES)
    ls_tape_fail(c->tape, "the record is past its limit of 2^27 numbers in use at once");
  return (int)first;
}

static int take_registers(compiler *c, int size) {
  size_class *spare = class_of(c, size);
  return spare && spare->count > 0 ? spare->places[--spare->count] : fresh_registers(c, size);
}

static int register_of(compiler *c, ls_node node) {
  node_state *state = &c->state[node];
  if (state->place == LS_NONE) {
    int size = size_of(ls_at(c->tape, node));
    state->place = fresh_registers(c, size);
    c->presets[c->program.preset_count++] = (ls_preset){state->place, state->constant, size};
  }
  return state->place;
}

static int operand_register(compiler *c, ls_node node, int index) {
  return index < ls_at(c->tape, node).count ? register_of(c, ls_operand(c->tape, node, index))
                                            : LS_NONE;
}

static void release_operands(compiler *c, ls_node node) {
  for (int i = 0; i < ls_at(c->tape, node).count; i++) {
    ls_node operand = ls_operand(c->tape, node, i);
    ls_operation o = ls_at(c->tape, operand);
    if (c->state[operand].fused) {
      release_operands(c, operand);
    } else if (--c->state[operand].uses == 0 && !is_preset(o) && o.op != LS_INPUT) {
      size_class *spare = class_of(c, size_of(o));
      if (spare && spare->count < SPARES)
        spare->places[spare->count++] = c->state[operand].place;
    }
  }
}

/* Which operand of a binary operation is fused into it, or -1. */
static int fused_side(const compiler *c, ls_node node) {
  int side = 1;
  while (side >= 0 && !c->state[ls_operand(c->tape, node, side)].fused)
    side--;
  return side;
}

/* A sum takes in a product, and a product a call, if nothing else reads it. */
static void choose_fusion(compiler *c, ls_node node) {
  ls_op op = ls_op_of(c->tape, node), wanted = op == LS_MULTIPLY ? LS_CALL : LS_MULTIPLY;
  for (int i = 1; i >= 0 && (op == LS_ADD || op == LS_SUBTRACT || op == LS_MULTIPLY); i--) {
    ls_node operand = ls_operand(c->tape, node, i);
    if (ls_op_of(c->tape, operand) == wanted && c->state[operand].uses == 1 &&
        fused_side(c, operand) < 0) {
      c->state[operand].fused = true;
      return;
    }
  }
}

static void translate_scaled_call(compiler *c, ls_node node, ls_instruction *out) {
  int side = fused_side(c, node);
  ls_node call = ls_operand(c->tape, node, side);
  out->op = LS_SCALED_CALL;
  out->a = operand_register(c, call, 0);
  out->b = operand_register(c, call, 1);
  out->c = ls_at(c->tape, call).detail;
  out->inner = operand_register(c, node, 1 - side);
}

static void translate_sum(compiler *c, ls_node node, ls_instruction *out) {
  int side = c->state[ls_operand(c->tape, node, 1)].fused;
  ls_node product = ls_operand(c->tape, node, side);
  bool fused = c->state[product].fused;
  out->a = operand_register(c, fused ? product : node, 0);
  out->b = operand_register(c, fused ? product : node, 1);
  if (fused) {
    out->c = operand_register(c, node, 1 - side);
    out->op = out->op == LS_ADD ? LS_MULTIPLY_ADD
              : side == 0       ? LS_MULTIPLY_SUBTRACT
                                : LS_SUBTRACT_MULTIPLE;
  }
}

static void translate_list(compiler *c, ls_node node, ls_instruction *out) {
  int count = ls_at(c->tape, node).count;
  out->a = c->list_count;
  out->b = out->op == LS_COMBINE ? count / 2 : count;
  out->c = ls_at(c->tape, node).detail;
  if (out->op == LS_ZERO_OF && (size_t)count + out->rows > c->work_size)
    c->work_size = (size_t)count + out->rows;
  for (int i = 0; i < count; i++) {
    ls_node operand = ls_operand(c->tape, node, i);
    bool shared = ls_op_of(c->tape, operand) == LS_CONSTANT;
    int place = shared ? ~c->state[operand].constant : register_of(c, operand);
    c->lists[c->list_count++] = place;
  }
}

/* The length that a part at `*to` keeps inside [0, extent), and how much was cut from its start. */
static int clip(int *to, int length, int extent, int *skipped) {
  *skipped = *to < 0 ? -*to : 0;
  *to += *skipped;
  length -= *skipped;
  length = length < extent - *to ? length : extent - *to;
  return length > 0 ? length : 0;
}

static void translate_placement(compiler *c, ls_node node, ls_instruction *out) {
  int covered = 0;
  out->a = c->list_count;
  out->b = ls_at(c->tape, node).count / 3;
  for (int i = 0; i < out->b; i++) {
    ls_part part = ls_part_of(c->tape, node, i);
    ls_operation shape = ls_at(c->tape, part.matrix);
    int above, beside;
    int height = clip(&part.top, shape.rows, out->rows, &above);
    int width = clip(&part.left, shape.cols, out->cols, &beside);
    int group[] = {register_of(c, part.matrix) + above * shape.cols + beside,
                   part.top * out->cols + part.left, height, width, shape.cols};
    memcpy(c->lists + c->list_count, group, sizeof group);
    c->list_count += 5;
    covered += height * width;
  }
  out->c = covered < out->rows * out->cols;
}

static size_t work_needed(ls_operation o, int n) {
  switch (o.op) {
  case LS_SOLVE:
  case LS_DETERMINANT: return ls_solve_work(n);
  case LS_EXP: return ls_exp_work(n, o.count == 2);
  case LS_LOG: return ls_log_work(n);
  default: return 0;
  }
}

static void translate_operands(compiler *c, ls_node node, ls_instruction *out) {
  ls_operation o = ls_at(c->tape, node), first = ls_at(c->tape, ls_operand(c->tape, node, 0));
  out->a = operand_register(c, node, 0);
  out->b = operand_register(c, node, 1);
  out->inner = first.cols;
  if (o.op == LS_CALL || o.op == LS_CURVE || o.op == LS_SOLVE)
    out->c = o.detail;
  if (o.op == LS_SELECT || o.op == LS_SELECT_MATRIX)
    out->c = operand_register(c, node, 2);
  if (o.op == LS_ENTRY || o.op == LS_SHIFT)
    out->a += o.op == LS_ENTRY ? o.detail : first.rows * first.cols;
  if (o.op == LS_EXP && o.detail)
    out->c = out->out + o.rows * o.cols;
  size_t work = work_needed(o, first.cols);
  if (work > 0 && first.cols > LS_MAX_SQUARE)
    ls_tape_fail(c->tape, "a recorded matrix is past the limit of 4096 rows");
  c->work_size = work > c->work_size ? work : c->work_size;
}

static void translate(compiler *c, ls_node node) {
  ls_operation o = ls_at(c->tape, node);
  if (o.op == LS_INPUT) {
    c->state[node].place = o.detail;
    c->program.uses_time |= o.detail == LS_INPUT_T;
    return;
  }
  if (is_preset(o)) {
    c->state[node].place = LS_NONE;
    c->state[node].constant = c->constant_count;
    memcpy(c->constants + c->constant_count, o.rows ? ls_entries(c->tape, node) : &o.value,
           size_of(o) * sizeof(double));
    c->constant_count += size_of(o);
    return;
  }
  c->state[node].place = take_registers(c, size_of(o));
  ls_instruction *out = &c->code[c->program.length++];
  *out = (ls_instruction){o.op, c->state[node].place, .c = LS_NONE, .rows = o.rows, .cols = o.cols};
  if (o.op == LS_ADD || o.op == LS_SUBTRACT)
    translate_sum(c, node, out);
  else if (o.op == LS_MULTIPLY && fused_side(c, node) >= 0)
    translate_scaled_call(c, node, out);
  else if (o.op == LS_ASSEMBLE || o.op == LS_COMBINE || o.op == LS_ZERO_OF)
    translate_list(c, node, out);
  else if (o.op == LS_PLACE)
    translate_placement(c, node, out);
  else
    translate_operands(c, node, out);
  if (o.rows * o.cols > c->program.largest_matrix)
    c->program.largest_matrix = o.rows * o.cols;
  release_operands(c, node);
}

/* Counts the uses of each node, and makes room for the largest program that they could give. */
static void prepare(compiler *c, ls_nodes live) {
  ls_tape *tape = c->tape;
  size_t listed = 0, constants = 0;
  c->state = ls_tape_scratch(tape, tape->nodes.count, sizeof(node_state));
  for (int k = 0; k < live.count; k++) {
    ls_operation o = ls_at(tape, live.items[k]);
    for (int i = 0; i < o.count; i++)
      c->state[ls_operand(tape, live.items[k], i)].uses++;
    listed += o.rows == 0 ? 0 : (o.op == LS_PLACE ? 2 : 1) * (size_t)o.count;
    constants += is_preset(o) ? size_of(o) : 0;
  }
  c->code = ls_tape_scratch(tape, live.count, sizeof(ls_instruction));
  c->presets = ls_tape_scratch(tape, live.count, sizeof(ls_preset));
  c->lists = ls_tape_scratch(tape, listed, sizeof(int));
  c->constants = ls_tape_scratch(tape, constants, sizeof(double));
}

/* Whether an infinite operand can give a finite result. */
static bool can_bound_infinity(const ls_tape *tape, ls_node node) {
  ls_operation o = ls_at(tape, node);
  if (o.op == LS_CALL)
    return o.detail != LS_SIN && o.detail != LS_COS && !ls_is_flat(o.detail);
  return o.op == LS_DIVIDE && ls_op_of(tape, ls_operand(tape, node, 1)) != LS_NUMBER;
}

static void guard_outputs(compiler *c, const ls_node *roots, ls_arena *arena) {
  ls_program *p = &c->program;
  size_t total = 0;
  for (int k = 0; k < p->output_count; k++)
    total += size_of(ls_at(c->tape, roots[k]));
  int *guarded = ls_allocate(arena, total, sizeof(int));
  for (int k = 0; k < p->output_count; k++) {
    ls_operation o = ls_at(c->tape, roots[k]);
    for (int i = 0; !is_preset(o) && i < size_of(o); i++)
      guarded[p->guarded_count++] = p->outputs[k] + i;
  }
  p->guarded = guarded;
}

ls_program *ls_compile(ls_tape *tape, const ls_node *roots, int count, ls_arena *arena) {
  const ls_scratch *mark = tape->scratch;
  int inputs = ls_input_count(tape);
  compiler c = {tape, .program = {tape, .input_count = inputs, .parameter_count = tape->parameters,
                                  .register_count = inputs}};
  ls_node *wanted = ls_tape_scratch(tape, (size_t)count + 1, sizeof(ls_node));
  memcpy(wanted, roots, count * sizeof(ls_node));
  wanted[count] = tape->domain;
  ls_nodes live = ls_tape_ancestors(tape, wanted, count + 1);
  prepare(&c, live);
  for (int i = 0; i <= count; i++)
    c.state[wanted[i]].uses++;
  for (int k = 0; k < live.count; k++)
    choose_fusion(&c, live.items[k]);
  for (int k = 0; k < live.count; k++)
    if (!c.state[live.items[k]].fused)
      translate(&c, live.items[k]);

  ls_program *p = &c.program;
  int *outputs = ls_allocate(arena, count, sizeof(int));
  for (int i = 0; i < count; i++)
    outputs[i] = register_of(&c, roots[i]);
  p->outputs = outputs;
  p->output_count = count;
  p->domain = tape->domain == LS_ONE ? LS_NONE : register_of(&c, tape->domain);
  bool needs_guard = false;
  for (int k = 0; tape->has_derivatives && k < live.count; k++)
    needs_guard |= can_bound_infinity(tape, live.items[k]);
  if (needs_guard)
    guard_outputs(&c, roots, arena);
  p->work = fresh_registers(&c, c.work_size);
  p->code = ls_duplicate(arena, c.code, p->length, sizeof(ls_instruction));
  p->lists = ls_duplicate(arena, c.lists, c.list_count, sizeof(int));
  p->constants = ls_duplicate(arena, c.constants, c.constant_count, sizeof(double));
  p->presets = ls_duplicate(arena, c.presets, p->preset_count, sizeof(ls_preset));
  p->curves = ls_duplicate(arena, tape->curves.items, tape->curves.count, sizeof(void *));
  p->equations = ls_duplicate(arena, tape->equations.items, tape->equations.count, sizeof(void *));
  ls_tape_release(tape, mark);
  return ls_duplicate(arena, p, 1, sizeof(ls_program));
}
