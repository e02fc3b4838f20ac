/* Turns the live part of a record into instructions. */
#include "base/bounds.h"
#include "eval/compiler.h"
#include "eval/machine.h"
#include "lie/lie.h"
#include "linalg/dense.h"
#include "tape/elementary.h"

/* Past this many nodes, the memory of their table is worth giving back while compiling. */
enum { LARGE_RECORD = 1 << 16 };

/* Of the equations that a solver is given together. */
enum { MOST_AT_ONCE = 8 };

static int operand_register(ls_compiler *c, ls_node node, int index) {
  return index < ls_at(c->tape, node).count ? ls_register_of(c, ls_operand(c->tape, node, index))
                                            : LS_NONE;
}

/* Which operand of a binary operation is fused into it, or -1. */
static int fused_side(const ls_compiler *c, ls_node node) {
  int side = 1;
  while (side >= 0 && !c->state[ls_operand(c->tape, node, side)].fused)
    side--;
  return side;
}

/* A sum takes in a product, and a product a call, if nothing else reads it. */
static void choose_fusion(ls_compiler *c, ls_node node) {
  ls_op op = ls_op_of(c->tape, node), wanted = op == LS_MULTIPLY ? LS_CALL : LS_MULTIPLY;
  if (ls_at(c->tape, node).rows > 0)
    return;
  for (int i = 1; i >= 0 && (op == LS_ADD || op == LS_SUBTRACT || op == LS_MULTIPLY); i--) {
    ls_node operand = ls_operand(c->tape, node, i);
    if (ls_op_of(c->tape, operand) == wanted && c->state[operand].uses == 1 &&
        !c->state[operand].partner && fused_side(c, operand) < 0) {
      c->state[operand].fused = true;
      return;
    }
  }
}

static void translate_scaled_call(ls_compiler *c, ls_node node, ls_instruction *out) {
  int side = fused_side(c, node);
  ls_node call = ls_operand(c->tape, node, side);
  out->op = LS_SCALED_CALL;
  out->a = operand_register(c, call, 0);
  out->b = operand_register(c, call, 1);
  out->c = ls_at(c->tape, call).detail;
  out->inner = operand_register(c, node, 1 - side);
}

static void translate_sum(ls_compiler *c, ls_node node, ls_instruction *out) {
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

/* An equation that needs no guess has a solver of its own, which gains by taking several. */
static bool is_solved_together(const ls_tape *tape, ls_node node) {
  ls_operation o = ls_at(tape, node);
  return o.op == LS_ZERO_OF && tape->equations.items[o.detail]->guesses == 0;
}

static void translate_list(ls_compiler *c, ls_node node, ls_instruction *out) {
  int count = ls_at(c->tape, node).count;
  out->a = c->list_count;
  out->b = out->op == LS_COMBINE ? count / 2 : count;
  out->c = ls_at(c->tape, node).detail;
  out->inner = 1;
  size_t work =
      ((size_t)count + out->rows) * (is_solved_together(c->tape, node) ? MOST_AT_ONCE : 1);
  if (out->op == LS_ZERO_OF && work > c->work_size)
    c->work_size = work;
  for (int i = 0; i < count; i++) {
    ls_node operand = ls_operand(c->tape, node, i);
    bool shared = ls_op_of(c->tape, operand) == LS_CONSTANT;
    int place = shared ? ~c->state[operand].constant : ls_register_of(c, operand);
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

static void translate_placement(ls_compiler *c, ls_node node, ls_instruction *out) {
  int covered = 0;
  out->a = c->list_count;
  out->b = ls_at(c->tape, node).count / 3;
  for (int i = 0; i < out->b; i++) {
    ls_part part = ls_part_of(c->tape, node, i);
    ls_operation shape = ls_at(c->tape, part.matrix);
    int above, beside;
    int height = clip(&part.top, shape.rows, out->rows, &above);
    int width = clip(&part.left, shape.cols, out->cols, &beside);
    int group[] = {ls_register_of(c, part.matrix) + above * shape.cols + beside,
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

static void translate_operands(ls_compiler *c, ls_node node, ls_instruction *out) {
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

static bool is_wave(ls_operation o) {
  return o.op == LS_CALL && o.rows == 0 && (o.detail == LS_SIN || o.detail == LS_COS);
}

static void pair_waves(ls_compiler *c, ls_node node) {
  ls_node *first = &c->state[ls_operand(c->tape, node, 0)].first_wave;
  if (*first)
    c->state[node].partner = *first, c->state[*first].partner = node;
  *first = node;
}

static void translate_waves(ls_compiler *c, ls_node node) {
  ls_node other = c->state[node].partner;
  bool is_sine = ls_at(c->tape, node).detail == LS_SIN;
  if (other < node)
    return;
  int sine = ls_register_of(c, is_sine ? node : other),
      cosine = ls_register_of(c, is_sine ? other : node);
  ls_append(c, (ls_instruction){LS_SINE_AND_COSINE, sine, operand_register(c, node, 0), LS_NONE,
                                LS_NONE, .inner = cosine});
}

static void translate_operation(ls_compiler *c, ls_node node) {
  ls_operation o = ls_at(c->tape, node);
  ls_instruction *out = ls_append(c, (ls_instruction){o.op, ls_register_of(c, node), .c = LS_NONE,
                                                      .rows = o.rows, .cols = o.cols});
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
}

static void translate(ls_compiler *c, ls_node node) {
  ls_operation o = ls_at(c->tape, node);
  if (o.op == LS_INPUT || ls_is_preset(o) || ls_is_view(o) || c->state[node].fused)
    return;
  if (c->state[node].partner)
    translate_waves(c, node);
  else if (ls_is_array(o) || ls_reads_array(c->tape, node))
    ls_translate_array(c, node);
  else
    translate_operation(c, node);
  ls_release_operands(c, node);
}

/* Sorts the nodes by the most such zeros that they wait for in a row, and gives that for each. The
 * odd numbers are the zeros', so those that can be solved together then follow each other. */
static const int *sort_by_zeros(ls_tape *tape, ls_nodes live) {
  int *levels = ls_tape_scratch(tape, tape->nodes.count, sizeof(int));
  int *starts = ls_tape_scratch(tape, 2 * (size_t)live.count + 3, sizeof(int));
  ls_node *given = ls_tape_scratch(tape, live.count, sizeof(ls_node));
  for (int k = 0; k < live.count; k++) {
    ls_node node = given[k] = live.items[k];
    for (int i = 0; i < ls_at(tape, node).count; i++) {
      int level = (levels[ls_operand(tape, node, i)] + 1) / 2 * 2;
      levels[node] = level > levels[node] ? level : levels[node];
    }
    levels[node] += is_solved_together(tape, node);
    starts[levels[node] + 1]++;
  }
  for (int level = 0; level < 2 * live.count; level++)
    starts[level + 1] += starts[level];
  for (int k = 0; k < live.count; k++)
    live.items[starts[levels[given[k]]]++] = given[k];
  return levels;
}

static void translate_all(ls_compiler *c, ls_nodes live) {
  const int *levels = c->tape->equations.count && !c->timings ? sort_by_zeros(c->tape, live) : NULL;
  for (int k = 0, end; k < live.count; k = end) {
    end = k + 1;
    if (!c->timings || ls_loop_length(c->tape, live.items[k]) == 0) {
      translate(c, live.items[k]);
      int level = levels ? levels[live.items[k]] : 0;
      for (int back = 1; level % 2 && back < MOST_AT_ONCE && levels[live.items[k - back]] == level;
           back++)
        c->code[c->program.length - 1 - back].inner++;
      continue;
    }
    while (end < live.count && c->timings[live.items[end]].loop == c->timings[live.items[k]].loop)
      end++;
    ls_translate_loop(c, (ls_nodes){live.items + k, end - k});
  }
}

/* Counts the uses of each node, and makes room for the largest program that they could give. */
static void prepare(ls_compiler *c, ls_nodes live, ls_arena *arena) {
  ls_tape *tape = c->tape;
  size_t listed = 0, length = 0;
  c->state = ls_tape_scratch(tape, tape->nodes.count, sizeof(ls_node_state));
  for (int k = 0; k < live.count; k++) {
    ls_node node = live.items[k];
    ls_operation o = ls_at(tape, node);
    for (int i = 0; i < o.count; i++)
      c->state[ls_operand(tape, node, i)].uses++;
    c->state[node].place = o.op == LS_INPUT ? o.detail : LS_NONE;
    c->state[node].constant = c->constant_count;
    c->constant_count += ls_is_preset(o) ? ls_register_count(o) : 0;
    c->program.uses_time |= o.op == LS_INPUT && o.detail == LS_INPUT_T;
    c->program.has_arrays |= ls_is_array(o) && o.op != LS_INPUT;
    c->program.depends |= o.depends;
    listed += o.cols == 0 ? 0 : (o.op == LS_PLACE ? 2 : 1) * (size_t)o.count;
    listed +=
        o.op == LS_GATHER || o.op == LS_SUMS ? ls_at(tape, ls_operand(tape, node, 1)).rows : 0;
    length += ls_is_array(o) || o.op == LS_TOTAL ? 3 + o.count : 1;
    c->program.has_arrays |= o.op == LS_TOTAL;
    if (is_wave(o))
      pair_waves(c, node);
  }
  c->code = ls_tape_scratch(tape, length, sizeof(ls_instruction));
  c->presets = ls_tape_scratch(tape, live.count, sizeof(ls_preset));
  c->lists = ls_tape_scratch(tape, listed, sizeof(int));
  double *constants = arena->reserve(arena, c->constant_count * sizeof(double));
  for (int k = 0; k < live.count; k++) {
    ls_operation o = ls_at(tape, live.items[k]);
    if (ls_is_preset(o))
      memcpy(constants + c->state[live.items[k]].constant,
             o.rows ? ls_entries(tape, live.items[k]) : &o.value,
             ls_register_count(o) * sizeof(double));
  }
  c->program.constants = constants;
}

/* Whether an infinite operand can give a finite result. */
static bool can_bound_infinity(const ls_tape *tape, ls_node node) {
  ls_operation o = ls_at(tape, node);
  if (o.op == LS_CALL)
    return o.detail != LS_SIN && o.detail != LS_COS && !ls_is_flat(o.detail);
  return o.op == LS_DIVIDE && ls_op_of(tape, ls_operand(tape, node, 1)) != LS_NUMBER;
}

static void list_outputs(ls_compiler *c, const ls_node *roots, int count, ls_arena *arena) {
  ls_program *p = &c->program;
  size_t total = 0;
  for (int k = 0; k < count; k++)
    total += ls_at(c->tape, roots[k]).cols ? 1 : ls_length(c->tape, roots[k]);
  int *outputs = arena->reserve(arena, total * sizeof(int));
  for (int k = 0; k < count; k++) {
    ls_operation o = ls_at(c->tape, roots[k]);
    for (int i = 0; i < (o.cols ? 1 : ls_length(c->tape, roots[k])); i++)
      outputs[p->output_count++] =
          ls_register_of(c, roots[k]) + (o.op == LS_INPUT ? (int)o.value : 1) * i;
  }
  while (p->packed_outputs < p->output_count &&
         outputs[p->packed_outputs] == outputs[0] + p->packed_outputs)
    p->packed_outputs++;
  p->outputs = outputs;
}

static void guard_outputs(ls_compiler *c, const ls_node *roots, int count, ls_arena *arena) {
  ls_block_of_registers *guarded = ls_allocate(arena, count, sizeof *guarded);
  for (int k = 0; k < count; k++) {
    ls_operation o = ls_at(c->tape, roots[k]);
    if (!ls_is_preset(o) && o.op != LS_INPUT)
      guarded[c->program.guarded_count++] =
          (ls_block_of_registers){ls_register_of(c, roots[k]), ls_register_count(o)};
  }
  c->program.guarded = guarded;
}

/* The roots as they are compiled, and then the domain. */
static ls_nodes choose_roots(ls_compiler *c, const ls_node *roots, int count) {
  ls_tape *tape = c->tape;
  ls_nodes wanted = {ls_tape_scratch(tape, (size_t)count + 1, sizeof(ls_node)), count + 1};
  memcpy(wanted.items, roots, count * sizeof(ls_node));
  wanted.items[count] = tape->domain;
  if (tape->nodes.count > LARGE_RECORD)
    ls_tape_compact(tape);
  c->program.is_narrow = ls_roll(tape, &wanted, ls_chosen_evaluator == LS_INTERPRETER);
  for (ls_node *root = wanted.items; root < wanted.items + wanted.count; root++)
    if (ls_is_view(ls_at(tape, *root)) && ls_op_of(tape, *root) != LS_INPUT)
      *root = ls_concatenate(tape, root, 1);
  return wanted;
}

ls_program *ls_compile(ls_tape *tape, const ls_node *roots, int count, ls_arena *arena) {
  const ls_scratch *mark = tape->scratch;
  int inputs = ls_input_count(tape);
  ls_size_class classes[LS_SIZE_CLASSES];
  ls_compiler c = {tape, .classes = classes,
                   .program = {tape, .input_count = inputs, .parameter_count = tape->parameters,
                               .register_count = inputs}};
  ls_program *p = &c.program;
  ls_nodes wanted = choose_roots(&c, roots, count);
  ls_nodes live = ls_tape_ancestors(tape, wanted.items, wanted.count);
  prepare(&c, live, arena);
  for (int i = 0; i < wanted.count; i++)
    c.state[wanted.items[i]].uses++;
  bool needs_guard = false;
  for (int k = 0; k < live.count; k++) {
    choose_fusion(&c, live.items[k]);
    needs_guard |= tape->has_derivatives && can_bound_infinity(tape, live.items[k]);
  }
  p->is_narrow |= p->has_arrays;
  if (p->has_arrays) {
    c.timings = ls_schedule_arrays(tape, live, wanted.items, wanted.count);
    ls_pool_uses(&c, live);
  }
  translate_all(&c, live);

  ls_node domain = wanted.items[--wanted.count];
  list_outputs(&c, wanted.items, wanted.count, arena);
  p->domain = domain == LS_ONE ? LS_NONE : ls_register_of(&c, domain);
  if (needs_guard)
    guard_outputs(&c, wanted.items, wanted.count, arena);
  p->work = ls_fresh_registers(&c, c.work_size);
  p->code = ls_duplicate(arena, c.code, p->length, sizeof(ls_instruction));
  p->lists = ls_duplicate(arena, c.lists, c.list_count, sizeof(int));
  p->list_count = c.list_count;
  p->presets = ls_duplicate(arena, c.presets, p->preset_count, sizeof(ls_preset));
  p->curves = ls_duplicate(arena, tape->curves.items, tape->curves.count, sizeof(void *));
  p->equations = ls_duplicate(arena, tape->equations.items, tape->equations.count, sizeof(void *));
  p->source_size = ls_source_size(p);
  p->overhead = ls_overhead_of(p);
  ls_tape_release(tape, mark);
  return ls_duplicate(arena, p, 1, sizeof(ls_program));
}
