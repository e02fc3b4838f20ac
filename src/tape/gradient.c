/* Reverse mode, through the scalars and the arrays of a record. */
#include "tape/array.h"
#include "tape/derive.h"
#include "tape/elementary.h"

/* A weight counts only where `active` is positive. Elsewhere the node is on the side of a selection
 * that is not taken, or is an entry that nothing reads, and a factor of 0 would not stop its NaN.
 */
typedef struct {
  ls_node weight, active;
} adjoint;

typedef struct {
  ls_tape *tape;
  adjoint *adjoints;
  /* These are only for a record with arrays. */
  adjoint **entries;   /* the shares of single entries of an array, until its turn comes */
  bool *is_polynomial; /* its derivatives are as finite as itself, so it needs no `active` */
  adjoint halves[2];   /* what the arrays of inputs hand to q and to p */
} sweep;

static ls_node masked(ls_tape *tape, adjoint a) {
  return ls_select(tape, a.active, a.weight, LS_ZERO);
}

static void accumulate(ls_tape *tape, adjoint *sum, adjoint more) {
  if (more.weight == LS_ZERO)
    return;
  if (sum->weight == LS_ZERO || sum->active == more.active) {
    *sum = (adjoint){ls_add(tape, sum->weight, more.weight), more.active};
    return;
  }
  ls_node so_far = masked(tape, *sum);
  sum->weight = ls_add(tape, so_far, masked(tape, more));
  sum->active = ls_select(tape, sum->active, LS_ONE, more.active);
}

static ls_node added_at(ls_tape *tape, ls_node sum, int n, ls_node more, ls_stretch at) {
  more = at.count > 1 ? ls_fill(tape, more, at.count) : ls_entry(tape, more, 0);
  return ls_bare(tape, ls_add_at(tape, ls_fill(tape, sum, n), more, at.start, at.stride));
}

/* Adds to a stretch of the adjoint of a vector with n entries. */
static void accumulate_at(ls_tape *tape, adjoint *sum, int n, bool is_polynomial, adjoint more,
                          ls_stretch at) {
  ls_node weight = added_at(tape, masked(tape, *sum), n, masked(tape, more), at);
  ls_node is_active = ls_select(tape, more.active, LS_ONE, LS_ZERO);
  sum->active = is_polynomial || sum->active == LS_ONE
                    ? LS_ONE
                    : added_at(tape, sum->active, n, is_active, at);
  sum->weight = weight;
}

/* Many single entries come as one vector. */
static void accumulate_entries(ls_tape *tape, adjoint *sum, int n, bool is_polynomial,
                               const adjoint *entries) {
  int count = 0;
  for (int i = 0; i < n; i++)
    count += entries[i].weight != LS_ZERO;
  for (int i = 0; 8 * count < n && i < n; i++)
    if (entries[i].weight != LS_ZERO)
      accumulate_at(tape, sum, n, is_polynomial, entries[i], (ls_stretch){i, 1, 1});
  if (8 * count < n)
    return;
  ls_node *weights = ls_tape_scratch(tape, 2 * (size_t)n, sizeof(ls_node)), *actives = weights + n;
  for (int i = 0; i < n; i++)
    weights[i] = masked(tape, entries[i]), actives[i] = entries[i].active;
  ls_node weight = ls_fill(tape, ls_assemble(tape, n, 1, weights), n);
  ls_node active = is_polynomial ? LS_ONE : ls_fill(tape, ls_assemble(tape, n, 1, actives), n);
  accumulate(tape, sum, (adjoint){weight, active});
}

static bool varies(const ls_tape *tape, ls_node node) {
  return ls_depends(tape, node) & LS_CONTINUOUSLY;
}

/* A scalar that an array repeats gets the sum over its entries. */
static void hand_to(sweep *s, ls_node operand, adjoint share, int n) {
  ls_tape *tape = s->tape;
  if (n > 0 && ls_at(tape, operand).rows == 0) {
    bool is_mixed = ls_at(tape, share.active).rows > 0;
    share.weight = ls_total(tape, ls_fill(tape, is_mixed ? masked(tape, share) : share.weight, n));
    share.active = is_mixed ? ls_total(tape, share.active) : share.active;
  }
  accumulate(tape, &s->adjoints[operand], share);
}

static void hand_down(sweep *s, ls_node node) {
  ls_tape *tape = s->tape;
  ls_operation o = ls_at(tape, node);
  adjoint own = s->adjoints[node];
  for (int i = o.op == LS_SELECT; i < o.count; i++) {
    ls_node operand = ls_operand(tape, node, i);
    if (!varies(tape, operand))
      continue;
    adjoint share = own, *sum = s->adjoints + operand;
    /* This spares a large record a negation for each difference. */
    if (o.op == LS_SUBTRACT && i == 1 && o.rows == 0 && sum->active == own.active) {
      sum->weight = ls_subtract(tape, sum->weight, own.weight);
      continue;
    }
    /* The two equal terms of x x are one doubling, which a later half cancels exactly. */
    bool squared = o.op == LS_MULTIPLY && operand == ls_operand(tape, node, 1 - i);
    if (squared)
      share.weight = ls_multiply(tape, ls_number(tape, 2), own.weight);
    if (o.op == LS_SELECT)
      share.active = ls_select(tape, ls_operand(tape, node, 0), i == 1 ? own.active : LS_ZERO,
                               i == 1 ? LS_ZERO : own.active);
    else
      share.weight = ls_chain(tape, node, i, share.weight);
    hand_to(s, operand, share, o.rows);
    if (squared)
      break;
  }
}

/* Hands a part of a vector its stretch of that one's adjoint. */
static void hand_to_part(sweep *s, ls_node part, adjoint whole, int start, int stride) {
  ls_tape *tape = s->tape;
  ls_stretch at = {start, stride, ls_at(tape, part).rows};
  if (!varies(tape, part))
    return;
  ls_node *members[] = {&whole.weight, &whole.active};
  for (int k = 0; k < 2; k++)
    *members[k] = at.count ? ls_bare(tape, ls_subrange(tape, *members[k], at))
                           : ls_entry(tape, *members[k], start);
  accumulate(tape, &s->adjoints[part], whole);
}

static void hand_to_halves(sweep *s, ls_operation o, adjoint own) {
  ls_tape *tape = s->tape;
  int half = tape->rows / 2, start = o.detail - LS_INPUT_Y, stride = (int)o.value;
  int in_q = start >= half ? 0 : (half - start - 1) / stride + 1;
  in_q = in_q < o.rows ? in_q : o.rows;
  for (int k = 0; k < 2; k++) {
    ls_stretch part = {k * in_q, 1, k ? o.rows - in_q : in_q};
    if (part.count > 0)
      accumulate_at(tape, s->halves + k, k ? tape->rows - half : half, true,
                    (adjoint){ls_subrange(tape, masked(tape, own), part), LS_ONE},
                    (ls_stretch){start + part.start * stride - k * half, stride, part.count});
  }
}

/* For the operations that only rearrange or add up. */
static void hand_back(sweep *s, ls_node node) {
  ls_tape *tape = s->tape;
  ls_operation o = ls_at(tape, node);
  adjoint own = s->adjoints[node];
  ls_node first = ls_operand(tape, node, 0);
  int n = ls_at(tape, first).rows;
  if (o.op == LS_ENTRY) {
    if (!s->entries[first])
      s->entries[first] = ls_tape_scratch(tape, n, sizeof(adjoint));
    accumulate(tape, s->entries[first] + o.detail, own);
  } else if (o.op == LS_RANGE && n > 0) {
    accumulate_at(tape, s->adjoints + first, n, s->is_polynomial[first], own, ls_stretch_of(o));
  } else if (o.op == LS_CONCATENATE || o.op == LS_ASSEMBLE) {
    for (int k = 0, at = 0; k < o.count; at += ls_length(tape, ls_operand(tape, node, k++)))
      hand_to_part(s, ls_operand(tape, node, k), own, at, 1);
  } else {
    if (varies(tape, first))
      hand_to(s, first, own, o.rows);
    if (o.op == LS_ADD_AT)
      hand_to_part(s, ls_operand(tape, node, 1), own, o.detail, (int)o.value);
  }
}

static void prepare_for_arrays(sweep *s, ls_node last) {
  ls_tape *tape = s->tape;
  s->entries = ls_tape_scratch(tape, (size_t)last + 1, sizeof(adjoint *));
  s->is_polynomial = ls_tape_scratch(tape, (size_t)last + 1, sizeof(bool));
  for (ls_node node = 0; node <= last; node++) {
    ls_operation o = ls_at(tape, node);
    bool is = o.op <= LS_MULTIPLY || o.op == LS_NEGATE || o.op == LS_CONSTANT ||
              o.op == LS_ASSEMBLE || o.op >= LS_RANGE || ls_reads_array(tape, node);
    for (int i = 0; i < o.count; i++)
      is &= s->is_polynomial[ls_operand(tape, node, i)];
    s->is_polynomial[node] = is;
  }
}

/* Scalars that were read from a matrix end the reverse sweep, and are differentiated forwards. */
static void add_matrix_terms(const sweep *s, ls_nodes read, adjoint *inputs) {
  ls_tape *tape = s->tape;
  ls_node *roots = ls_tape_scratch(tape, 2 * (size_t)read.count, sizeof(ls_node));
  ls_node *slopes = roots + read.count;
  for (int input = 0; input < LS_INPUT_Y + tape->rows; input++) {
    for (int i = 0; i < read.count; i++)
      roots[i] = read.items[i];
    ls_differentiate(tape, roots, read.count, input, slopes);
    for (int i = 0; i < read.count; i++) {
      adjoint term = s->adjoints[read.items[i]];
      term.weight = ls_multiply(tape, term.weight, slopes[i]);
      accumulate(tape, inputs + input, (adjoint){masked(tape, term), LS_ONE});
    }
  }
}

/* Each half is a vector of its own, so that it shows what it alone depends on. */
static ls_node collect(sweep *s, const adjoint *by_y) {
  ls_tape *tape = s->tape;
  int half = tape->rows / 2;
  if ((!tape->has_arrays || half < LS_LONG_VECTOR) && s->halves[0].weight == LS_ZERO &&
      s->halves[1].weight == LS_ZERO) {
    ls_node *entries = ls_tape_scratch(tape, tape->rows, sizeof(ls_node));
    for (int i = 0; i < tape->rows; i++)
      entries[i] = by_y[i].weight;
    return ls_assemble(tape, tape->rows, 1, entries);
  }
  ls_node parts[2];
  for (int k = 0; k < 2; k++) {
    int n = k ? tape->rows - half : half;
    accumulate_entries(tape, s->halves + k, n, true, by_y + (k ? half : 0));
    parts[k] = ls_fill(tape, s->halves[k].weight, n);
  }
  return ls_concatenate(tape, parts, 2);
}

ls_node ls_gradient(ls_tape *tape, ls_node scalar, ls_node *by_t) {
  const ls_scratch *mark = tape->scratch;
  sweep s = {tape, .adjoints = ls_tape_scratch(tape, (size_t)scalar + 1, sizeof(adjoint))};
  adjoint *inputs = ls_tape_scratch(tape, (size_t)LS_INPUT_Y + tape->rows, sizeof(adjoint));
  ls_nodes read = {ls_tape_scratch(tape, (size_t)scalar + 1, sizeof(ls_node)), 0};
  if (tape->has_arrays)
    prepare_for_arrays(&s, scalar);
  tape->has_derivatives = true;
  s.adjoints[scalar] = (adjoint){LS_ONE, LS_ONE};
  for (ls_node node = scalar; node >= 0; node--) {
    ls_operation o = ls_at(tape, node);
    if (s.entries && s.entries[node])
      accumulate_entries(tape, s.adjoints + node, o.rows, s.is_polynomial[node], s.entries[node]);
    if (s.adjoints[node].weight == LS_ZERO || !varies(tape, node))
      continue;
    if (o.op == LS_INPUT && o.rows > 0)
      hand_to_halves(&s, o, s.adjoints[node]);
    else if (o.op == LS_INPUT && o.detail < LS_INPUT_Y + tape->rows)
      inputs[o.detail] = (adjoint){masked(tape, s.adjoints[node]), LS_ONE};
    else if (o.op < LS_ENTRY)
      hand_down(&s, node);
    else if (s.entries && (o.op >= LS_ASSEMBLE || ls_reads_array(tape, node)))
      hand_back(&s, node);
    else
      read.items[read.count++] = node;
  }
  if (read.count > 0)
    add_matrix_terms(&s, read, inputs);
  *by_t = inputs[LS_INPUT_T].weight;
  ls_node by_y = collect(&s, inputs + LS_INPUT_Y);
  ls_tape_release(tape, mark);
  return by_y;
}
