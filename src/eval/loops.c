/* Turns the arrays of a record into instructions; program.h describes them. */
#include "eval/compiler.h"

/* The slots of the loop at hand. */
typedef struct {
  ls_compiler *c;
  int count, spare_count, *spares;
} slots;

/* Views with the same indices share their list. */
static int list_of(ls_compiler *c, ls_node constant) {
  ls_node_state *state = c->state + constant;
  if (!state->slot) {
    state->slot = 1 + c->list_count;
    for (int i = 0; i < ls_at(c->tape, constant).rows; i++)
      c->lists[c->list_count++] = (int)ls_entries(c->tape, constant)[i];
  }
  return state->slot - 1;
}

static ls_instruction load_of(ls_compiler *c, ls_node node, int out, int count) {
  ls_operation o = ls_at(c->tape, node);
  ls_instruction load = {LS_LOAD, out, 0, o.rows > 0, LS_NONE, .rows = count};
  if (ls_is_view(o)) {
    load.a = o.detail;
    load.b = (int)o.value;
    load.c = o.op == LS_GATHER ? list_of(c, ls_operand(c->tape, node, 1)) : LS_NONE;
    if (o.op == LS_INPUT)
      return load;
    node = ls_operand(c->tape, node, 0);
  }
  load.inner = ls_op_of(c->tape, node) == LS_CONSTANT;
  load.a += load.inner ? c->state[node].constant : ls_register_of(c, node);
  return load;
}

static void copy(ls_compiler *c, ls_node node, int to) {
  ls_instruction load = load_of(c, node, to, ls_length(c->tape, node));
  if (load.inner || load.a != to)
    ls_append(c, load);
}

void ls_translate_array(ls_compiler *c, ls_node node) {
  ls_operation o = ls_at(c->tape, node);
  ls_node first = ls_operand(c->tape, node, 0);
  int out = ls_register_of(c, node);
  if (o.op == LS_ENTRY) {
    ls_instruction *load = ls_append(c, load_of(c, first, out, 1));
    load->a += load->c == LS_NONE ? o.detail * load->b : c->lists[load->c + o.detail];
    load->c = LS_NONE;
  } else if (o.op == LS_SUMS) {
    ls_node table = ls_operand(c->tape, node, 1);
    ls_append(c, (ls_instruction){LS_SUMS, out, ls_register_of(c, first), LS_NONE,
                                  list_of(c, table), .rows = o.rows});
  } else {
    for (int i = 0; i < o.count; out += ls_length(c->tape, ls_operand(c->tape, node, i++)))
      copy(c, ls_operand(c->tape, node, i), out);
  }
}

static int take_slot(slots *s, ls_node node) {
  /* A scalar is loaded once for the whole loop, so nothing else may have been in its slot. */
  ls_operation o = ls_at(s->c->tape, node);
  bool is_kept = o.rows == 0 || (o.op == LS_RANGE && o.value == 0);
  s->c->state[node].readers += is_kept;
  int slot = s->spare_count > 0 && !is_kept ? s->spares[--s->spare_count] : s->count++;
  s->c->state[node].slot = 1 + slot;
  return slot;
}

static void give_back(slots *s, ls_node node) {
  if (s->c->state[node].readers == 0)
    s->spares[s->spare_count++] = s->c->state[node].slot - 1;
}

static int first_read(const ls_compiler *c, ls_node node) {
  return ls_op_of(c->tape, node) == LS_ADD_AT;
}

static void translate_member(slots *s, ls_node node, int length) {
  ls_compiler *c = s->c;
  ls_operation o = ls_at(c->tape, node);
  int operands[3] = {LS_NONE, LS_NONE, LS_NONE}, first = first_read(c, node);
  for (int i = first; i < o.count; i++) {
    ls_node operand = ls_operand(c->tape, node, i);
    if (!c->state[operand].slot)
      ls_append(c, load_of(c, operand, take_slot(s, operand), length));
    operands[i - first] = c->state[operand].slot - 1;
  }
  ls_instruction *in =
      ls_append(c, (ls_instruction){o.op, 0, operands[0], operands[1], .c = operands[2]});
  if (ls_is_entrywise(o)) {
    in->out = take_slot(s, node);
    in->c = o.op == LS_CALL ? o.detail : in->c;
    if (c->timings[node].is_stored)
      ls_append(c, (ls_instruction){LS_STORE, ls_register_of(c, node), in->out, 1, .c = LS_NONE});
    give_back(s, node);
  } else {
    in->out = ls_register_of(c, node) + o.detail;
    in->b = o.op == LS_TOTAL ? s->count++ : (int)o.value;
  }
  for (int i = first; i < o.count; i++) {
    c->state[ls_operand(c->tape, node, i)].readers--;
    give_back(s, ls_operand(c->tape, node, i));
  }
}

void ls_translate_loop(ls_compiler *c, ls_nodes members) {
  const ls_scratch *mark = c->tape->scratch;
  slots s = {c, .spares = ls_tape_scratch(c->tape, 4 * (size_t)members.count, sizeof(int))};
  int length = ls_loop_length(c->tape, members.items[0]);
  for (const ls_node *node = members.items; node < members.items + members.count; node++) {
    if (first_read(c, *node))
      copy(c, ls_operand(c->tape, *node, 0), ls_register_of(c, *node));
    for (int i = first_read(c, *node); i < ls_at(c->tape, *node).count; i++)
      c->state[ls_operand(c->tape, *node, i)].readers++;
  }
  ls_instruction *loop = ls_append(c, (ls_instruction){LS_LOOP, .rows = length});
  for (int k = 0; k < members.count; k++)
    translate_member(&s, members.items[k], length);
  loop->a = (int)(c->code + c->program.length - loop) - 1;
  loop->b = s.count;
  if (ls_loop_work(s.count) > c->work_size)
    c->work_size = ls_loop_work(s.count);
  for (const ls_node *node = members.items; node < members.items + members.count; node++) {
    c->state[*node].slot = 0;
    for (int i = first_read(c, *node); i < ls_at(c->tape, *node).count; i++) {
      ls_node_state *operand = c->state + ls_operand(c->tape, *node, i);
      operand->slot = operand->readers = 0;
    }
    ls_release_operands(c, *node);
  }
  ls_tape_release(c->tape, mark);
}
