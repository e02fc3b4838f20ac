#include "tape/equation.h"
#include "tape/array.h"

typedef enum { OUTSIDE, INSIDE, ARGUMENT } role;

static size_t entry_count(ls_operation o) { return o.rows ? (size_t)o.rows * o.cols : 1; }

/* Gives the count of the numbers in the arguments. */
static size_t assign_roles(ls_tape *tape, ls_nodes live, int first, const ls_node *residuals, int n,
                           role *roles) {
  size_t count = 0;
  for (int k = 0; k < live.count; k++) {
    ls_node node = live.items[k];
    ls_operation o = ls_at(tape, node);
    bool is_inside = o.op == LS_INPUT && o.detail >= first && o.detail < first + n;
    for (int i = 0; i < o.count; i++)
      is_inside |= roles[ls_operand(tape, node, i)] == INSIDE;
    roles[node] = is_inside ? INSIDE : OUTSIDE;
  }
  for (int k = 0; k <= live.count; k++) {
    int reads = k == live.count                  ? n
                : roles[live.items[k]] == INSIDE ? ls_at(tape, live.items[k]).count
                                                 : 0;
    for (int i = 0; i < reads; i++) {
      ls_node node = k == live.count ? residuals[i] : ls_operand(tape, live.items[k], i);
      ls_operation o = ls_at(tape, node);
      if (roles[node] == OUTSIDE && o.op != LS_NUMBER && o.op != LS_CONSTANT) {
        roles[node] = ARGUMENT;
        count += entry_count(o);
      }
    }
  }
  return count;
}

/* The entries of a matrix that are numbers stay so. */
static ls_node pass_argument(ls_tape *own, ls_tape *outer, ls_node node, ls_nodes *arguments) {
  ls_operation o = ls_at(outer, node);
  ls_node *entries = ls_tape_scratch(outer, entry_count(o), sizeof(ls_node));
  for (size_t i = 0; i < entry_count(o); i++) {
    ls_node entry = o.rows ? ls_entry(outer, node, (int)i) : node;
    if (ls_op_of(outer, entry) == LS_NUMBER) {
      entries[i] = ls_number(own, ls_at(outer, entry).value);
    } else {
      entries[i] = ls_input(own, LS_INPUT_Y + own->rows + arguments->count);
      arguments->items[arguments->count++] = entry;
    }
  }
  return o.rows ? ls_assemble(own, o.rows, o.cols, entries) : entries[0];
}

ls_nodes ls_extract_equation(ls_tape *own, ls_tape *outer, int first, ls_node *residuals, int n) {
  ls_unroll(outer, residuals, n);
  ls_nodes live = ls_tape_ancestors(outer, residuals, n);
  role *roles = ls_tape_scratch(outer, outer->nodes.count, sizeof(role));
  ls_node *image = ls_tape_scratch(outer, outer->nodes.count, sizeof(ls_node));
  size_t most = assign_roles(outer, live, first, residuals, n, roles);
  ls_nodes arguments = {ls_tape_scratch(outer, most, sizeof(ls_node)), 0};
  own->rows = n;
  own->parameters = (int)most;
  for (int k = 0; k < live.count; k++) {
    ls_node node = live.items[k];
    ls_operation o = ls_at(outer, node);
    if (roles[node] == ARGUMENT) {
      image[node] = pass_argument(own, outer, node, &arguments);
    } else if (roles[node] == INSIDE && o.op == LS_INPUT) {
      image[node] = ls_input(own, LS_INPUT_Y + o.detail - first);
    } else if (roles[node] == INSIDE || o.op == LS_NUMBER || o.op == LS_CONSTANT) {
      ls_node *operands = ls_tape_scratch(outer, (size_t)o.count + 2, sizeof(ls_node));
      for (int i = 0; i < o.count; i++)
        operands[i] = image[ls_operand(outer, node, i)];
      image[node] = ls_copy_operation(own, outer, node, operands);
    }
  }
  own->parameters = arguments.count;
  for (int i = 0; i < n; i++)
    residuals[i] = image[residuals[i]];
  return arguments;
}
