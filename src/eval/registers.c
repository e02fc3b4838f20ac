/* Gives each value its registers, and takes them back after its last use. */
#include "base/bounds.h"
#include "eval/compiler.h"

int ls_register_count(ls_operation o) {
  if (o.cols == 0)
    return o.rows ? o.rows : 1;
  return o.rows * o.cols + (o.op == LS_EXP && o.detail);
}

/* Arrays come in many lengths, which are rounded up so that they can follow each other. */
static int room_for(ls_operation o) {
  return ls_is_array(o) ? 2 << (31 - __builtin_clz((o.rows - 1) | 1)) : ls_register_count(o);
}

static ls_size_class *class_of(ls_compiler *c, int size) {
  for (int i = 0; i < c->class_count; i++)
    if (c->classes[i].size == size)
      return &c->classes[i];
  if (c->class_count == LS_SIZE_CLASSES)
    return NULL;
  ls_size_class *new = c->classes + c->class_count++;
  new->size = size, new->count = 0;
  return new;
}

int ls_fresh_registers(ls_compiler *c, size_t size) {
  /* In the narrow variant, what starts on a cache line is loaded much faster. y does. */
  size_t first = c->program.register_count;
  first = size < 32 ? first : (first - LS_INPUT_Y + 7) / 8 * 8 + LS_INPUT_Y;
  c->program.register_count = first + size;
  if (c->program.register_count > LS_MAX_ENTRIES)
    ls_tape_fail(c->tape, "the record is past its limit of 2^27 numbers in use at once");
  return (int)first;
}

static ls_node owner_of(const ls_compiler *c, ls_node node) {
  if (!c->timings)
    return node;
  ls_operation o = ls_at(c->tape, node);
  if (ls_is_view(o) && o.count > 0)
    return owner_of(c, ls_operand(c->tape, node, 0));
  return c->timings[node].owner ? c->timings[node].owner : node;
}

int ls_register_of(ls_compiler *c, ls_node node) {
  ls_node_state *state = &c->state[node];
  if (state->place != LS_NONE)
    return state->place;
  ls_operation o = ls_at(c->tape, node);
  if (c->timings && c->timings[node].owner)
    return state->place = ls_register_of(c, c->timings[node].owner) + c->timings[node].offset;
  ls_size_class *spare = ls_is_preset(o) ? NULL : class_of(c, room_for(o));
  state->place = spare && spare->count > 0 ? spare->places[--spare->count]
                                           : ls_fresh_registers(c, room_for(o));
  if (ls_is_preset(o))
    c->presets[c->program.preset_count++] =
        (ls_preset){state->place, state->constant, ls_register_count(o)};
  return state->place;
}

/* A view reads its source whenever it is read itself, and not before. */
void ls_pool_uses(ls_compiler *c, ls_nodes live) {
  for (int k = 0; k < live.count; k++) {
    ls_node node = live.items[k], owner = owner_of(c, node);
    if (owner != node)
      c->state[owner].uses += c->state[node].uses - ls_is_view(ls_at(c->tape, node));
  }
}

void ls_release_operands(ls_compiler *c, ls_node node) {
  for (int i = 0; i < ls_at(c->tape, node).count; i++) {
    ls_node operand = owner_of(c, ls_operand(c->tape, node, i));
    ls_operation o = ls_at(c->tape, operand);
    ls_node_state *state = c->state + operand;
    if (state->fused) {
      ls_release_operands(c, operand);
    } else if (--state->uses == 0 && state->place != LS_NONE && o.op > LS_INPUT &&
               !ls_is_preset(o)) {
      ls_size_class *spare = class_of(c, room_for(o));
      if (spare && spare->count < LS_SPARES)
        spare->places[spare->count++] = state->place;
    }
  }
}
