#include "tape/switches.h"
#include "tape/array.h"
#include "tape/elementary.h"

static bool is_signal(const ls_tape *tape, ls_node node) {
  return ls_at(tape, node).rows == 0 &&
         (ls_depends(tape, node) & (LS_ON_TIME | LS_ON_STATE)) == LS_ON_TIME;
}

static bool is_selection(const ls_tape *tape, ls_node node) {
  return ls_op_of(tape, node) == LS_SELECT || ls_op_of(tape, node) == LS_SELECT_MATRIX;
}

/* The earlier guards of a chain that ls_guard has made, or LS_NONE for any other node. */
static ls_node earlier_guards(const ls_tape *tape, ls_node node, const bool *is_truth) {
  if (ls_op_of(tape, node) != LS_SELECT)
    return LS_NONE;
  ls_node yes = ls_operand(tape, node, 1), no = ls_operand(tape, node, 2);
  ls_node rest = no == LS_ZERO ? yes : yes == LS_ZERO ? no : LS_NONE;
  return rest != LS_NONE && is_truth[rest] ? rest : LS_NONE;
}

static bool *find_truths(ls_tape *tape, ls_nodes live) {
  bool *is_truth = ls_tape_scratch(tape, tape->nodes.count, sizeof(bool));
  for (int k = 0; k < live.count; k++) {
    ls_node node = live.items[k];
    ls_operation o = ls_at(tape, node);
    is_truth[node] = node == LS_ONE || earlier_guards(tape, node, is_truth) != LS_NONE ||
                     (o.op == LS_CALL && o.detail >= LS_LESS && o.detail <= LS_EQUAL);
  }
  return is_truth;
}

static ls_node either(ls_tape *tape, ls_node a, ls_node b) {
  return a == LS_ONE || b == LS_ONE ? LS_ONE : a == b ? a : ls_select(tape, a, LS_ONE, b);
}

/* Where an operand counts, given where its node does. */
static ls_node activity(ls_tape *tape, ls_node node, int index, ls_node active, ls_node earlier,
                        bool on_state) {
  if (!is_selection(tape, node) || ls_is_array(ls_at(tape, node)))
    return active;
  ls_node condition = earlier == LS_NONE ? ls_operand(tape, node, 0) : earlier;
  if ((earlier == LS_NONE) == (index == 0) ||
      (!on_state && ls_depends(tape, condition) & LS_ON_STATE))
    return active;
  return ls_select(tape, condition, index == 2 ? LS_ZERO : active, index == 2 ? active : LS_ZERO);
}

static ls_switch switch_of_call(ls_tape *tape, ls_node node) {
  ls_node a = ls_operand(tape, node, 0), b = ls_operand(tape, node, 1);
  switch (ls_at(tape, node).detail) {
  case LS_ABS:
  case LS_SIGN: return (ls_switch){.argument = a};
  case LS_ATAN2:
    return (ls_switch){
        .argument = ls_op_of(tape, b) == LS_NUMBER && ls_at(tape, b).value > 0 ? LS_ZERO : a};
  case LS_MIN:
  case LS_MAX:
  case LS_LESS:
  case LS_AT_MOST:
  case LS_EQUAL: return (ls_switch){.argument = ls_subtract(tape, a, b)};
  case LS_FLOOR:
  case LS_CEIL:
  case LS_TRUNC: return (ls_switch){LS_AT_INTEGERS, a, .piece = node};
  case LS_MODULO:
  case LS_FMOD: {
    ls_node whole = ls_divide(tape, ls_subtract(tape, a, node), b);
    whole = ls_call(tape, LS_FLOOR, ls_add(tape, whole, ls_number(tape, 0.5)), LS_ZERO);
    return (ls_switch){LS_AT_INTEGERS, ls_divide(tape, a, b), .piece = whole};
  }
  default: return (ls_switch){.argument = LS_ZERO};
  }
}

/* Its argument is constant if the node is no switch. */
static ls_switch switch_of(ls_tape *tape, ls_node node) {
  ls_operation o = ls_at(tape, node);
  if (ls_is_array(o))
    return (ls_switch){.argument = LS_ZERO};
  if (o.op == LS_CALL)
    return switch_of_call(tape, node);
  if (o.op == LS_CURVE && tape->curves.items[o.detail]->piece)
    return (ls_switch){LS_AT_KNOTS, ls_operand(tape, node, 0),
                       .curve = tape->curves.items[o.detail]};
  return (ls_switch){.argument = is_selection(tape, node) ? ls_operand(tape, node, 0) : LS_ZERO};
}

/* Whether a switch or a signal may be in an array, or may read one. Only scalars have bounds. */
static bool hides_switch(ls_tape *tape, const ls_node *roots, int count) {
  ls_nodes live = tape->has_arrays ? ls_tape_ancestors(tape, roots, count) : (ls_nodes){0};
  for (int k = 0; k < live.count; k++) {
    ls_operation o = ls_at(tape, live.items[k]);
    if (o.op == LS_SELECT || o.op == LS_CURVE ||
        (o.op == LS_CALL && o.detail >= LS_ABS && o.detail <= LS_EQUAL) ||
        (ls_is_array(o) && (o.depends & (LS_ON_TIME | LS_ON_STATE)) == LS_ON_TIME))
      return true;
  }
  return false;
}

ls_switches ls_find_switches(ls_tape *tape, const ls_node *roots, int count, bool on_state) {
  ls_node *all = ls_tape_scratch(tape, (size_t)count + 1, sizeof(ls_node));
  for (int i = 0; i <= count; i++)
    all[i] = i < count ? roots[i] : tape->domain;
  if (hides_switch(tape, all, count + 1))
    ls_unroll_if_small(tape, all, count + 1);
  ls_nodes live = ls_tape_ancestors(tape, all, count + 1);
  ls_node *active = ls_tape_scratch(tape, tape->nodes.count, sizeof(ls_node));
  bool *is_read = ls_tape_scratch(tape, tape->nodes.count, sizeof(bool));
  const bool *is_truth = find_truths(tape, live);
  for (int i = 0; i <= count; i++)
    active[all[i]] = LS_ONE, is_read[all[i]] = true;
  ls_switches found = {.switches = ls_tape_scratch(tape, live.count, sizeof(ls_switch)),
                       .signals = ls_tape_scratch(tape, live.count, sizeof(ls_switch))};
  for (int k = live.count - 1; k >= 0; k--) {
    ls_node node = live.items[k];
    ls_node earlier = earlier_guards(tape, node, is_truth);
    /* What a root or an entry is made from cannot be followed through it. */
    bool hides = !is_signal(tape, node) || ls_op_of(tape, node) >= LS_ENTRY;
    for (int i = 0; i < ls_at(tape, node).count; i++) {
      ls_node operand = ls_operand(tape, node, i);
      if (ls_depends(tape, operand) & (LS_ON_TIME | LS_ON_STATE))
        active[operand] =
            either(tape, active[operand], activity(tape, node, i, active[node], earlier, on_state));
      is_read[operand] |= hides;
    }
    ls_switch own = switch_of(tape, node);
    own.active = active[node];
    unsigned depends = ls_depends(tape, own.argument);
    if (depends & LS_CONTINUOUSLY && depends & (LS_ON_TIME | LS_ON_STATE) &&
        on_state == ((depends & LS_ON_STATE) != 0))
      found.switches[found.switch_count++] = own;
    if (!on_state && is_read[node] && is_signal(tape, node))
      found.signals[found.signal_count++] = (ls_switch){.argument = node, .active = active[node]};
  }
  return found;
}
