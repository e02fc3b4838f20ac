#include "eval/schedule.h"
#include <string.h>

enum { LONGEST_SEARCH = 16 };

typedef struct {
  ls_tape *tape;
  ls_timing *of;
  int loops, length; /* their count so far, and the length of the last */
} scheduler;

int ls_loop_length(const ls_tape *tape, ls_node node) {
  ls_operation o = ls_at(tape, node);
  if (o.op == LS_TOTAL || o.op == LS_ADD_AT)
    return ls_length(tape, ls_operand(tape, node, o.count - 1));
  return ls_is_entrywise(o) ? o.rows : 0;
}

/* Whether an operand is taken entry by entry, in the node's own loop. */
static bool flows_into(const ls_tape *tape, ls_node node, int index) {
  return ls_loop_length(tape, node) > 0 && !(ls_op_of(tape, node) == LS_ADD_AT && index == 0) &&
         ls_is_entrywise(ls_at(tape, ls_operand(tape, node, index)));
}

static bool adds_in_place(const scheduler *s, ls_node node) {
  if (ls_op_of(s->tape, node) != LS_ADD_AT)
    return false;
  ls_node sum = ls_operand(s->tape, node, 0);
  return ls_op_of(s->tape, sum) == LS_ADD_AT && s->of[sum].readers == 1;
}

/* Whether one loop would add to some entry in an order that depends on how many it takes at once.
 */
static bool overlap(const ls_tape *tape, ls_node a, ls_node b) {
  int stride = (int)ls_at(tape, a).value, gap = ls_at(tape, a).detail - ls_at(tape, b).detail;
  return stride != (int)ls_at(tape, b).value ||
         (gap != 0 && gap % stride == 0 && gap / stride < ls_loop_length(tape, a) &&
          -gap / stride < ls_loop_length(tape, a));
}

static bool can_join_last_loop(const scheduler *s, ls_node node) {
  if (s->of[node].loop == s->loops || ls_loop_length(s->tape, node) != s->length)
    return false;
  ls_node earlier = node;
  for (int k = 0; adds_in_place(s, earlier); k++) {
    earlier = ls_operand(s->tape, earlier, 0);
    if (s->of[earlier].loop < s->loops - 1)
      break;
    if (k == LONGEST_SEARCH || overlap(s->tape, node, earlier))
      return false;
  }
  return true;
}

/* An operation whose result is only passed on waits for its reader; here it gets its earliest loop.
 */
static void assign_loop(scheduler *s, ls_node node) {
  ls_timing *own = s->of + node;
  for (int i = 0; i < ls_at(s->tape, node).count; i++) {
    ls_node operand = ls_operand(s->tape, node, i);
    bool waits = ls_loop_length(s->tape, operand) > 0 && !flows_into(s->tape, node, i) &&
                 !(i == 0 && adds_in_place(s, node));
    int loop = s->of[operand].loop + waits;
    own->loop = loop > own->loop ? loop : own->loop;
  }
  if (ls_loop_length(s->tape, node) == 0 ||
      (ls_is_entrywise(ls_at(s->tape, node)) && !own->is_stored))
    return;
  s->loops += !can_join_last_loop(s, node);
  s->length = ls_loop_length(s->tape, node);
  own->loop = s->loops - 1;
}

/* Moves each of those to the loop of its first reader, and stores it if it has a later one too. */
static void follow_readers(const scheduler *s, ls_nodes live) {
  enum { UNREAD = -1 };
  bool *is_fixed = ls_tape_scratch(s->tape, s->tape->nodes.count, sizeof(bool));
  for (int k = 0; k < live.count; k++) {
    ls_timing *own = s->of + live.items[k];
    is_fixed[live.items[k]] = own->is_stored || !ls_is_entrywise(ls_at(s->tape, live.items[k]));
    own->loop = is_fixed[live.items[k]] ? own->loop : UNREAD;
  }
  for (int k = live.count - 1; k >= 0; k--)
    for (int i = 0, loop = s->of[live.items[k]].loop; i < ls_at(s->tape, live.items[k]).count;
         i++) {
      ls_node operand = ls_operand(s->tape, live.items[k], i);
      ls_timing *own = s->of + operand;
      if (is_fixed[operand])
        continue;
      own->is_stored |= own->loop != UNREAD && own->loop != loop;
      own->loop = own->loop == UNREAD || loop < own->loop ? loop : own->loop;
    }
}

/* The parts of a concatenation are computed where they belong, and so is a sum that is added to. */
static void assign_owners(const scheduler *s, ls_node node) {
  ls_operation o = ls_at(s->tape, node);
  ls_timing whole = s->of[node];
  int count = o.op == LS_CONCATENATE ? o.count : adds_in_place(s, node);
  for (int i = 0, offset = whole.offset; i < count; i++) {
    ls_node part = ls_operand(s->tape, node, i);
    ls_operation p = ls_at(s->tape, part);
    if (p.op > LS_INPUT && !ls_is_view(p) && !s->of[part].owner) {
      s->of[part].owner = whole.owner ? whole.owner : node;
      s->of[part].offset = offset;
    }
    offset += ls_length(s->tape, part);
  }
}

static int turn_of(const scheduler *s, ls_node node) {
  return 2 * s->of[node].loop + (ls_loop_length(s->tape, node) > 0);
}

static void sort_by_turn(const scheduler *s, ls_nodes live) {
  int *ends = ls_tape_scratch(s->tape, 2 * (size_t)s->loops + 3, sizeof(int));
  ls_node *sorted = ls_tape_scratch(s->tape, live.count, sizeof(ls_node));
  for (int k = 0; k < live.count; k++)
    ends[turn_of(s, live.items[k]) + 1]++;
  for (int turn = 0; turn < 2 * s->loops + 2; turn++)
    ends[turn + 1] += ends[turn];
  for (int k = 0; k < live.count; k++)
    sorted[ends[turn_of(s, live.items[k])]++] = live.items[k];
  memcpy(live.items, sorted, live.count * sizeof(ls_node));
}

ls_timing *ls_schedule_arrays(ls_tape *tape, ls_nodes live, const ls_node *roots, int count) {
  scheduler s = {tape, .of = ls_tape_scratch(tape, tape->nodes.count, sizeof(ls_timing))};
  for (int i = 0; i < count; i++)
    s.of[roots[i]].readers = 2, s.of[roots[i]].is_stored = true;
  for (int k = 0; k < live.count; k++)
    for (int i = 0; i < ls_at(tape, live.items[k]).count; i++) {
      ls_timing *operand = s.of + ls_operand(tape, live.items[k], i);
      operand->readers += operand->readers < 2;
      operand->is_stored |= !flows_into(tape, live.items[k], i);
    }
  for (int k = 0; k < live.count; k++)
    assign_loop(&s, live.items[k]);
  follow_readers(&s, live);
  for (int k = live.count - 1; k >= 0; k--)
    assign_owners(&s, live.items[k]);
  sort_by_turn(&s, live);
  return s.of;
}
