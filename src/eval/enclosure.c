#include "eval/enclosure.h"
#include "tape/elementary.h"

/* A function is resolved if its steepest slope would take it across its range in this share of the
 * stretch: two periods of a sine, or six e-foldings. */
static const double steepest = 6;

static bool varies(const ls_tape *tape, ls_node node) {
  return ls_depends(tape, node) & (LS_ON_TIME | LS_ON_STATE);
}

static bool is_followed(const ls_tape *tape, ls_node node) {
  return ls_op_of(tape, node) < LS_ENTRY && varies(tape, node);
}

/* Gives each node that is needed its place, from 1. */
static int number_nodes(const ls_tape *tape, int *places) {
  for (ls_node node = tape->nodes.count - 1; node >= 0; node--)
    for (int i = 0; places[node] && is_followed(tape, node) && i < ls_at(tape, node).count; i++)
      places[ls_operand(tape, node, i)] = true;
  int count = 0;
  for (ls_node node = 0; node < tape->nodes.count; node++)
    places[node] = places[node] ? ++count : 0;
  return count;
}

static void mark(const ls_switch *list, int count, int *places) {
  for (const ls_switch *s = list; s < list + count; s++)
    places[s->argument] = places[s->active] = places[s->piece] = true;
}

static ls_switch *renumber(const ls_switch *list, int count, const int *places, ls_arena *arena) {
  ls_switch *copy = ls_duplicate(arena, list, count, sizeof *list);
  for (ls_switch *s = copy; s < copy + count; s++)
    *s = (ls_switch){s->kind, places[s->argument] - 1, places[s->active] - 1, places[s->piece] - 1,
                     s->curve};
  return copy;
}

static ls_enclosed translate(const ls_tape *tape, ls_node node, const int *places) {
  ls_operation o = ls_at(tape, node);
  ls_enclosed number = {varies(tape, node) ? o.op : LS_NUMBER, .detail = o.detail};
  for (int i = 0; is_followed(tape, node) && i < o.count; i++)
    number.operands[i] = places[ls_operand(tape, node, i)] - 1;
  if (number.op == LS_CURVE)
    number.curve = tape->curves.items[o.detail];
  if (number.op == LS_CALL)
    number.derivative = ls_simple_derivative(o.detail);
  return number;
}

ls_enclosure *ls_compile_enclosure(ls_tape *tape, ls_switches lists, bool is_guarded,
                                   ls_arena *arena) {
  ls_node domain = tape->domain;
  int *places = ls_tape_scratch(tape, tape->nodes.count, sizeof(int));
  mark(lists.switches, lists.switch_count, places);
  mark(lists.signals, lists.signal_count, places);
  places[domain] |= is_guarded;
  ls_enclosure self = {.count = number_nodes(tape, places), .lists = lists};
  ls_enclosed *numbers = ls_allocate(arena, self.count, sizeof *numbers);
  ls_node *roots = ls_tape_scratch(tape, self.count, sizeof(ls_node));
  for (ls_node node = 0; node < tape->nodes.count; node++)
    if (places[node]) {
      roots[places[node] - 1] = node;
      numbers[places[node] - 1] = translate(tape, node, places);
      self.is_opaque |= numbers[places[node] - 1].op >= LS_ENTRY;
      self.by_columns |= (ls_depends(tape, node) & LS_ON_PARAMETERS) != 0;
    }
  self.numbers = numbers;
  self.lists.switches = renumber(lists.switches, lists.switch_count, places, arena);
  self.lists.signals = renumber(lists.signals, lists.signal_count, places, arena);
  self.domain = is_guarded && domain != LS_ONE ? places[domain] - 1 : LS_NONE;
  tape->domain = is_guarded ? domain : LS_ONE;
  self.program = ls_compile(tape, roots, self.count, arena);
  tape->domain = domain;
  return ls_duplicate(arena, &self, 1, sizeof self);
}

ls_interval ls_reachable(double from, double to, ls_interval slope) {
  ls_interval ends = ls_between(from, to);
  if (slope.lo >= 0 || slope.hi <= 0)
    return ends;
  /* Where the steepest way down from one end meets the steepest way up to the other. */
  double share = slope.hi / (slope.hi - slope.lo), dip = slope.lo * share;
  return ls_hull(ends,
                 ls_between(to + (from - to) * share + dip, from + (to - from) * share - dip));
}

/* The slope of the cubic through the ends strays from the chord's no further than at the ends. */
static ls_bound of_input(int input, const ls_point *from, const ls_point *to) {
  double length = to->t - from->t;
  if (input == LS_INPUT_T)
    return (ls_bound){LS_WHOLE_LINE, .slope = ls_only(length)};
  int i = input - LS_INPUT_Y;
  double chord = to->y[i] - from->y[i];
  double stray = ls_greater(fabs(length * from->f[i] - chord), fabs(length * to->f[i] - chord));
  return (ls_bound){LS_WHOLE_LINE, .slope = ls_widened(ls_only(chord), 1.5 * stray)};
}

static ls_range range_of(const ls_enclosed *number, ls_interval a, ls_interval b) {
  ls_interval one = {1, 1}, minus_one = {-1, -1};
  switch (number->op) {
  case LS_ADD: return (ls_range){ls_plus(a, b), one, .by_b = one};
  case LS_SUBTRACT: return (ls_range){ls_plus(a, ls_opposite(b)), one, .by_b = minus_one};
  case LS_NEGATE: return (ls_range){ls_opposite(a), .by_a = minus_one};
  case LS_MULTIPLY:
    return (ls_range){number->operands[0] == number->operands[1] ? ls_squared(a) : ls_times(a, b),
                      b, .by_b = a};
  case LS_DIVIDE: {
    ls_interval inverse = ls_reciprocal(b), value = ls_times(a, inverse);
    return (ls_range){value, inverse, .by_b = ls_opposite(ls_times(value, inverse))};
  }
  case LS_CURVE: return ls_range_of_curve(number->curve, a, (int)b.lo);
  default: return ls_range_of_call(number->detail, number->derivative, a, b);
  }
}

static ls_bound of_operation(const ls_enclosed *number, const ls_bound *bounds) {
  const ls_bound *a = bounds + number->operands[0], *b = bounds + number->operands[1];
  if (number->op == LS_SELECT) {
    const ls_bound *c = bounds + number->operands[2];
    return a->value.lo > 0    ? *b
           : a->value.hi <= 0 ? *c
                              : (ls_bound){ls_hull(b->value, c->value), LS_WHOLE_LINE,
                                           b->unresolved + c->unresolved};
  }
  ls_range range = range_of(number, a->value, b->value);
  return (ls_bound){range.value,
                    range.jumps
                        ? LS_WHOLE_LINE
                        : ls_plus(ls_times(range.by_a, a->slope), ls_times(range.by_b, b->slope)),
                    ls_bound_product(ls_magnitude(range.by_a), a->unresolved) +
                        ls_bound_product(ls_magnitude(range.by_b), b->unresolved)};
}

/* Sums and products make no narrow feature of their own, and jumps are switches. */
static bool can_be_narrow(const ls_enclosed *number) {
  return number->op == LS_DIVIDE ||
         (number->op == LS_CALL && (number->detail < LS_MIN || number->detail > LS_EQUAL));
}

void ls_enclose(const ls_enclosure *self, const ls_point *from, const ls_point *to,
                ls_bound *bounds) {
  for (int k = 0; k < self->count; k++) {
    const ls_enclosed *number = self->numbers + k;
    double first = from->values[k], last = to->values[k];
    if (number->op == LS_NUMBER) {
      bounds[k] = (ls_bound){.value = ls_only(first)};
      continue;
    }
    ls_bound bound = number->op == LS_INPUT ? of_input(number->detail, from, to)
                     : number->op < LS_ENTRY
                         ? of_operation(number, bounds)
                         : (ls_bound){LS_WHOLE_LINE,
                                      .slope = ls_between((last - first) / 2, 2 * (last - first))};
    ls_interval reach = ls_reachable(first, last, bound.slope);
    bound.value =
        ls_hull(ls_between(first, last), (ls_interval){ls_greater(bound.value.lo, reach.lo),
                                                       ls_lesser(bound.value.hi, reach.hi)});
    double width = bound.value.hi - bound.value.lo;
    bool is_narrow = can_be_narrow(number) && !(ls_magnitude(bound.slope) < steepest * width);
    bound.unresolved = is_narrow ? width : ls_lesser(bound.unresolved, width);
    bounds[k] = bound;
  }
}
