/* The entries of a matrix as a file gives them. The list grows with what is really there, so no
 * header has to be believed. */
#ifndef LS_ENTRIES_H
#define LS_ENTRIES_H

#include "linalg/sparse.h"

typedef struct ls_entry_block {
  struct ls_entry_block *next;
  size_t count, room;
  ls_triplet items[];
} ls_entry_block;

typedef struct {
  ls_entry_block *first, *last;
  size_t count;
} ls_entry_list;

void ls_append_entry(ls_entry_list *list, ls_triplet entry, ls_arena *arena);

/* Gives them in the order of ls_sort_triplets; in linear time if they come by rows or columns. */
const ls_triplet *ls_sorted_entries(const ls_entry_list *list, int rows, ls_arena *arena);

/* Puts them into a row-major matrix. */
void ls_scatter_entries(const ls_entry_list *list, int cols, double *matrix);

#endif
