/* Finds the first place on a stretch of a solution where one of some switches changes. Events, the
 * jumps of a problem in t and those in y are all found by this.
 *
 * A stretch is halved until bounds show that each switch stays in its piece or is monotone. A
 * change is then located on the cubic through the nearest points of the solution. */
#ifndef LS_SEARCH_H
#define LS_SEARCH_H

#include "eval/enclosure.h"

/* Bounds that keep failing, as those of a conserved quantity do, give way to the next kind. */
typedef enum { LS_BY_ENCLOSURE, LS_BY_SAMPLES, LS_BY_ENDS } ls_bounding;

typedef struct ls_search ls_search;

/* Fills in y and f of a point at its t. */
typedef ls_status ls_probe(void *context, ls_point *point);

struct ls_search {
  ls_function *function;         /* gives the values of a point */
  const ls_enclosure *enclosure; /* NULL for a callback, whose values are the arguments */
  const ls_switch *switches;
  int count, width; /* of switches, and of values */
  int rows, height; /* of y, and with u; 0 for a function of t alone */
  ls_probe *probe;
  void *context;
  double radius;            /* the fastest rate at which the solution can turn */
  double precision;         /* how near a real point has to be, as a share of the bracket */
  const double *directions; /* for each switch, the only sign of change that counts; or NULL */
  double *rests;            /* for each switch, whether it has stayed 0 while y moved; or NULL */
  ls_bounding bounding;
  /* The stretch is from `left` to `end`. A change is then between `left` and `right`. */
  ls_point left, right, end;
  double length, stride, bracket;
  ls_point middle, before, after;
  ls_bound *bounds;
  bool *is_changing, *reads;
};

/* A callback gives `count` values. */
ls_search *ls_new_search(ls_function *function, const ls_enclosure *enclosure, int count, int rows,
                         int height, ls_arena *arena);

ls_status ls_evaluate_point(const ls_search *self, ls_point *point);
void ls_copy_point(const ls_search *self, ls_point *to, const ls_point *from);

/* To be called once `left` and `end` have their values. */
static inline void ls_begin_search(ls_search *self) {
  self->length = self->stride = self->end.t - self->left.t;
}

/* Gives LS_CROSSED at a change, and LS_OK at the end. After LS_UNFINISHED or a failure, `left` is
 * where it can go on from. */
ls_status ls_next_change(ls_search *self);

/* The piece that a switch is in; NaN where its argument is. */
double ls_piece_at(const ls_switch *which, const double *values);

#endif
