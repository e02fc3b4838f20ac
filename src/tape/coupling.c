#include "tape/structure.h"

static int representative(int *parent, int i) {
  while (parent[i] != i)
    i = parent[i] = parent[parent[i]];
  return i;
}

/* Joins a number's group, which is -1 while it reads no y, with another. */
static int join(int *parent, int group, int other) {
  if (group >= 0 && other >= 0)
    parent[representative(parent, other)] = representative(parent, group);
  return group >= 0 ? group : other;
}

int *ls_find_coupling(ls_tape *tape, const ls_node *slopes) {
  ls_nodes live = ls_tape_ancestors(tape, slopes, tape->rows);
  int *parent = ls_tape_scratch(tape, tape->rows, sizeof(int));
  int *groups = ls_tape_scratch(tape, tape->nodes.count, sizeof(int));
  for (int i = 0; i < tape->rows; i++)
    parent[i] = i;
  for (int k = 0; k < live.count; k++) {
    ls_node node = live.items[k];
    ls_operation o = ls_at(tape, node);
    groups[node] = o.op == LS_INPUT && o.depends & LS_ON_STATE ? o.detail - LS_INPUT_Y : -1;
    for (int i = 0; i < o.count; i++)
      groups[node] = join(parent, groups[node], groups[ls_operand(tape, node, i)]);
  }
  for (int i = 0; i < tape->rows; i++)
    join(parent, i, groups[slopes[i]]);
  for (int i = 0; i < tape->rows; i++)
    parent[i] = representative(parent, i);
  return parent;
}
