/* The scalars of a record in classes, such as a user's loop leaves behind.
 *
 * The members of a class have the same operation, and operands of the same classes, so none depends
 * on another. A long chain of additions counts as one sum, and the sums of a level are one class.
 */
#ifndef LS_CLASSES_H
#define LS_CLASSES_H

#include "tape/tape.h"

/* The class of the additions inside a sum. */
enum { LS_INSIDE_SUM = -1 };

typedef struct {
  int first, count; /* among the members */
  int level;        /* the most sums that follow each other on the way to it */
  bool is_sum, is_array;
} ls_class;

typedef struct {
  int *of;         /* by node */
  uint8_t *link;   /* by node: 1 + the operand through which a chain goes on, or 0 */
  ls_class *items; /* each after those of its operands, unless it is a sum */
  int count;
  ls_node *members;
  int *spare; /* by node, for the caller to use again */
} ls_classes;

/* In scratch memory. There are no `items` if arrays would hold too few of the operations. */
ls_classes ls_find_classes(ls_tape *tape, const ls_node *roots, int count);

/* The operands of a scalar, in an order that is the same throughout its class. */
static inline void ls_ordered_operands(const ls_tape *tape, const int *class_of, ls_node node,
                                       ls_node *operands) {
  const ls_operation *o = tape->nodes.items + node;
  const ls_node *own = tape->operands.items + o->first;
  bool swaps = (o->op == LS_ADD || o->op == LS_MULTIPLY) && class_of[own[0]] > class_of[own[1]];
  for (int i = 0; i < o->count; i++)
    operands[i] = own[i ^ swaps];
}

#endif
