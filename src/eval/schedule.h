/* The order in which a record with arrays is computed, and where its arrays are kept.
 *
 * Operations on arrays of one length run in one loop for as long as none needs all of an earlier
 * result. Only what is read outside its loop is stored. */
#ifndef LS_SCHEDULE_H
#define LS_SCHEDULE_H

#include "tape/array.h"

typedef struct {
  int loop;       /* the one that it is in, or else the one that it comes before */
  ls_node owner;  /* whose registers it lies in, or 0 if it has its own */
  int offset;     /* in those */
  int readers;    /* up to 2 */
  bool is_stored; /* of an operation on entries */
} ls_timing;

/* A view is read where its source lies. */
static inline bool ls_is_view(ls_operation o) {
  return ls_is_array(o) && (o.op == LS_INPUT || o.op == LS_RANGE || o.op == LS_GATHER);
}

static inline bool ls_is_entrywise(ls_operation o) {
  return ls_is_array(o) && o.op > LS_INPUT && o.op <= LS_SELECT;
}

/* The length of the loop that computes a node, or 0 if none does. */
int ls_loop_length(const ls_tape *tape, ls_node node);

/* Reorders `live`, and gives the timings by node, in scratch memory. */
ls_timing *ls_schedule_arrays(ls_tape *tape, ls_nodes live, const ls_node *roots, int count);

#endif
