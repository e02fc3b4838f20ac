#include "step/linear.h"
#include "tape/derive.h"
#include "tape/structure.h"

/* Eight matrices to a register file outgrow the cache past these sizes. */
enum { LARGEST_WIDE_BLOCK = 12, LARGEST_WIDE_SINGLE = 6, LARGEST_WIDE_MATRIX = 32 * 32 };

enum { SHIFT, REST, RATE };

static void block_outputs(ls_tape *tape, const ls_node *roots, bool differentiate,
                          ls_node *outputs) {
  ls_shifted split = ls_split_identity(tape, roots[0]);
  outputs[SHIFT] = split.shift;
  outputs[REST] = split.rest;
  if (differentiate) {
    ls_node slopes[2];
    ls_differentiate(tape, outputs, 2, LS_INPUT_T, slopes);
    ls_node identity = ls_identity(tape, ls_at(tape, split.rest).rows);
    outputs[RATE] = ls_sum(tape, slopes[REST], slopes[SHIFT], identity);
  } else if (roots[1] != LS_NONE) {
    outputs[RATE] = roots[1];
  }
}

static void gather_copies(ls_linear_plan *plan, const ls_groups *groups, const int *block_of,
                          ls_arena *arena) {
  for (int b = 0; b < plan->block_count; b++) {
    ls_block *block = &plan->blocks[b];
    int *next = ls_allocate(arena, (size_t)block->copies * block->size, sizeof(int));
    block->coordinates = next;
    for (int g = 0; g < groups->count; g++)
      for (int i = groups->starts[g]; block_of[g] == b && i < groups->starts[g + 1]; i++)
        *next++ = groups->members[i];
  }
}

ls_linear_plan *ls_plan_linear(ls_tape *tape, ls_node map, ls_node rate, bool differentiate,
                               ls_arena *arena) {
  const ls_scratch *mark = tape->scratch;
  bool extended = differentiate || rate != LS_NONE;
  int root_count = rate == LS_NONE ? 1 : 2;
  size_t stride = extended ? 3 : 2;
  ls_groups groups = ls_find_groups(tape, (ls_node[]){map, rate}, root_count, extended);
  ls_node(*distinct)[2] = ls_tape_scratch(tape, groups.count, sizeof *distinct);
  ls_node *outputs = ls_tape_scratch(tape, stride * groups.count, sizeof(ls_node));
  int *block_of = ls_tape_scratch(tape, groups.count, sizeof(int));

  ls_linear_plan *plan = ls_allocate(arena, 1, sizeof *plan);
  *plan = (ls_linear_plan){NULL,     ls_allocate(arena, groups.count, sizeof(ls_block)),
                           0,        groups.n,
                           extended, differentiate};
  for (int g = 0; g < groups.count; g++) {
    ls_node roots[] = {map, rate};
    ls_restrict(tape, &groups, g, roots, root_count);
    int b = 0;
    while (b < plan->block_count && memcmp(distinct[b], roots, sizeof roots) != 0)
      b++;
    if (b == plan->block_count) {
      memcpy(distinct[plan->block_count++], roots, sizeof roots);
      plan->blocks[b].size = ls_at(tape, roots[0]).rows;
      block_outputs(tape, roots, differentiate, outputs + stride * b);
    }
    plan->blocks[b].copies++;
    block_of[g] = b;
  }
  gather_copies(plan, &groups, block_of, arena);
  plan->program = ls_compile(tape, outputs, (int)stride * plan->block_count, arena);
  ls_tape_release(tape, mark);
  return plan;
}

ls_linear_plan *ls_plan_undivided(int dimension, bool extended, bool pairs_with_result,
                                  ls_arena *arena) {
  ls_block block = {dimension, 1, ls_allocate(arena, dimension, sizeof(int))};
  for (int i = 0; i < dimension; i++)
    block.coordinates[i] = i;
  ls_linear_plan plan = {NULL,     ls_duplicate(arena, &block, 1, sizeof block),
                         1,        dimension,
                         extended, pairs_with_result};
  return ls_duplicate(arena, &plan, 1, sizeof plan);
}

bool ls_plan_is_wide(const ls_linear_plan *plan, bool singly) {
  for (int b = 0; b < plan->block_count; b++)
    if (plan->blocks[b].size > (singly ? LARGEST_WIDE_SINGLE : LARGEST_WIDE_BLOCK))
      return false;
  return plan->program && plan->program->largest_matrix <= LARGEST_WIDE_MATRIX;
}

static int state_row(int coordinate, int dimension, int rows) {
  int ones = dimension == rows + 2 ? rows / 2 : rows;
  if (dimension == rows || coordinate < ones)
    return coordinate;
  if (coordinate == ones)
    return LS_ROW_OF_ONES;
  return coordinate == dimension - 1 ? LS_ROW_OF_ZEROS : coordinate - 1;
}

static ls_block_state lay_out(ls_block block, int dimension, int rows, int cols, size_t lanes,
                              ls_arena *arena) {
  size_t used = (size_t)block.copies * cols, width = (used + lanes - 1) / lanes * lanes;
  size_t size = block.size * width;
  int *entry = ls_allocate(arena, (block.size + 1) * used, sizeof(int));
  int *share = entry + block.size * used;
  for (size_t column = 0; column < used; column++) {
    share[column] = LS_ROW_OF_ZEROS;
    for (int i = 0; i < block.size; i++) {
      int row = state_row(block.coordinates[column / cols * block.size + i], dimension, rows);
      entry[i * used + column] = row < 0 ? row : row * cols + (int)(column % cols);
      if (row >= 0)
        share[column] = entry[i * used + column];
    }
  }
  double *y = ls_allocate(arena, 4 * size + 2 * width, sizeof(double));
  return (ls_block_state){
      block.size,   (int)width,           (int)used,    entry, share, y, y + size,
      y + 4 * size, y + 4 * size + width, y + 2 * size, NULL};
}

ls_stepper *ls_linear_stepper(const ls_linear_plan *plan, ls_function *function, int cost,
                              ls_substeps substeps, int rows, int cols, ls_arena *arena) {
  ls_linear *self = ls_allocate(arena, 1, sizeof *self);
  self->base = (ls_stepper){ls_linear_advance(function->wide), plan->extended, !plan->program,
                            .remembers = false};
  self->function = function;
  self->cost = cost;
  self->substeps = substeps;
  self->block_count = plan->block_count;
  self->pairs_with_result = plan->pairs_with_result;
  self->autonomous =
      plan->program && !plan->program->uses_time && ls_lanes(function->wide) % substeps.count == 0;
  self->blocks = ls_allocate(arena, plan->block_count, sizeof(ls_block_state));
  for (int b = 0; b < plan->block_count; b++) {
    self->blocks[b] =
        lay_out(plan->blocks[b], plan->dimension, rows, cols, ls_lanes(function->wide), arena);
    self->blocks[b].outputs = function->outputs + (size_t)b * (plan->extended ? 3 : 2);
  }
  return &self->base;
}
