#include "data/entries.h"

enum { SMALLEST_BLOCK = 16, LARGEST_BLOCK = 1 << 18, LONGEST_INSERTION = 64 };

void ls_append_entry(ls_entry_list *list, ls_triplet entry, ls_arena *arena) {
  if (!list->last || list->last->count == list->last->room) {
    size_t room = list->count < LARGEST_BLOCK ? list->count + SMALLEST_BLOCK : LARGEST_BLOCK;
    ls_entry_block *block = arena->reserve(arena, sizeof *block + room * sizeof entry);
    *block = (ls_entry_block){.room = room};
    *(list->last ? &list->last->next : &list->first) = block;
    list->last = block;
  }
  list->last->items[list->last->count++] = entry;
  list->count++;
}

static bool precedes(ls_triplet a, ls_triplet b) {
  return a.row != b.row ? a.row < b.row : a.column < b.column;
}

/* By insertion, until an entry has far to go. */
static void sort_bucket(ls_triplet *items, size_t count) {
  for (size_t k = 1; k < count; k++) {
    ls_triplet entry = items[k];
    size_t at = k;
    for (; at > 0 && precedes(entry, items[at - 1]); at--)
      items[at] = items[at - 1];
    items[at] = entry;
    if (k - at > LONGEST_INSERTION) {
      ls_sort_triplets(items, count);
      return;
    }
  }
}

/* A counting sort by row. Rows share a bucket if they outnumber the entries. */
const ls_triplet *ls_sorted_entries(const ls_entry_list *list, int rows, ls_arena *arena) {
  int shift = 0;
  while ((size_t)(rows >> shift) > list->count)
    shift++;
  int buckets = (rows >> shift) + 1, *next = ls_allocate(arena, buckets + 1, sizeof *next);
  ls_triplet *sorted = arena->reserve(arena, (list->count + 1) * sizeof *sorted);
  for (const ls_entry_block *block = list->first; block; block = block->next)
    for (size_t k = 0; k < block->count; k++)
      next[(block->items[k].row >> shift) + 1]++;
  for (int b = 0; b < buckets; b++)
    next[b + 1] += next[b];
  for (const ls_entry_block *block = list->first; block; block = block->next)
    for (size_t k = 0; k < block->count; k++)
      sorted[next[block->items[k].row >> shift]++] = block->items[k];
  for (int b = 0, start = 0; b < buckets; start = next[b++])
    sort_bucket(sorted + start, next[b] - start);
  return sorted;
}

void ls_scatter_entries(const ls_entry_list *list, int cols, double *matrix) {
  for (const ls_entry_block *block = list->first; block; block = block->next)
    for (const ls_triplet *entry = block->items; entry < block->items + block->count; entry++)
      matrix[entry->row * cols + entry->column] = entry->value;
}
