/* Arrays: long vectors that stay whole in the record.
 *
 * The scalar operations take arrays too, and repeat a scalar beside one. Folding may give a scalar
 * for an array, which then stands for all its entries; ls_fill makes an array of it again.
 *
 * A vector is an array, or an LS_ASSEMBLE or LS_CONSTANT with one column. */
#ifndef LS_TAPE_ARRAY_H
#define LS_TAPE_ARRAY_H

#include "tape/tape.h"

/* The least length at which a vector is recorded whole. */
enum { LS_LONG_VECTOR = 64 };

typedef struct {
  int start, stride, count;
} ls_stretch;

static inline bool ls_is_array(ls_operation o) { return o.rows > 0 && o.cols == 0; }

static inline bool ls_reads_array(const ls_tape *tape, ls_node node) {
  return ls_op_of(tape, node) == LS_ENTRY && ls_is_array(ls_at(tape, ls_operand(tape, node, 0)));
}

/* Of an LS_RANGE, or of an array of inputs. */
static inline ls_stretch ls_stretch_of(ls_operation o) {
  return (ls_stretch){o.detail, (int)o.value, o.rows};
}

static inline int ls_last_input(ls_operation o) { return o.detail + (o.rows - 1) * (int)o.value; }

/* Of a part of a concatenation, or of what an LS_ADD_AT adds. */
static inline int ls_length(const ls_tape *tape, ls_node node) {
  return tape->nodes.items[node].rows ? tape->nodes.items[node].rows : 1;
}

ls_node ls_inputs(ls_tape *tape, ls_stretch inputs);

/* An array of n entries from a scalar or a vector. For n = 0 the node stays as it is. */
ls_node ls_fill(ls_tape *tape, ls_node node, int n);

/* The scalar that an array repeats, or else the node itself. */
ls_node ls_bare(const ls_tape *tape, ls_node node);

ls_node ls_subrange(ls_tape *tape, ls_node vector, ls_stretch stretch);
ls_node ls_concatenate(ls_tape *tape, const ls_node *parts, int count);
ls_node ls_add_at(ls_tape *tape, ls_node array, ls_node part, int start, int stride);
ls_node ls_total(ls_tape *tape, ls_node array);

/* An LS_ENTRY, unless the array only rearranges scalars. */
ls_node ls_array_entry(ls_tape *tape, ls_node array, int index);

/* Replaces the roots with formulas that have no arrays, for what can only follow scalars. An array
 * among them becomes a matrix with one column. The second gives false, and leaves them, if that
 * would take a good part of the record's limit. */
void ls_unroll(ls_tape *tape, ls_node *roots, int count);
bool ls_unroll_if_small(ls_tape *tape, ls_node *roots, int count);

/* The reverse: replaces the roots with formulas in which equal operations on different scalars are
 * one on arrays. Gives whether that holds for most of them; if not, nothing changes. Scalars in a
 * row, but for the last root, become one array. Every number is computed by the same operations as
 * before. */
bool ls_roll(ls_tape *tape, ls_nodes *roots, bool only_asks);

enum { LS_SUMS_AT_ONCE = 4 };

#endif
