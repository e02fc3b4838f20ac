/* What the record shows about the structure of a function. */
#ifndef LS_STRUCTURE_H
#define LS_STRUCTURE_H

#include "tape/tape.h"

/* The roots' highest degree as polynomials in the inputs from `first` to `last`: 0 if they do not
 * depend on them, and infinite if they are not seen to be polynomials. */
double ls_degree(ls_tape *tape, const ls_node *roots, int count, int first, int last);

/* Whether a number is seen to be a sum of terms that depend on q alone or on p alone. */
bool ls_is_separable(ls_tape *tape, ls_node root);

/* The coordinates of an n x n matrix, in groups that do not interact. All in scratch memory. */
typedef struct {
  int n, count;
  int *members;   /* the coordinates, group after group, rising within each */
  int *starts;    /* count + 1 offsets into `members` */
  ls_nodes nodes; /* the matrices that the roots are made from */
} ls_groups;

/* With `paired`, coordinates i and i + n/2 stay together, as J needs. */
ls_groups ls_find_groups(ls_tape *tape, const ls_node *roots, int count, bool paired);

/* For each entry of y, one of those that its slope is coupled with; the same for all of them.
 * Arrays that are too large to unroll couple everything. */
int *ls_find_coupling(ls_tape *tape, ls_node slopes);

/* Replaces each root with its diagonal block on one group. */
void ls_restrict(ls_tape *tape, const ls_groups *groups, int group, ls_node *roots, int count);

/* A square matrix as shift I + rest, where the rest is computed without ever adding I to it. */
typedef struct {
  ls_node shift, rest;
} ls_shifted;

ls_shifted ls_split_identity(ls_tape *tape, ls_node matrix);

/* exp(x) for an x of at most three rows that is seen to be skew, and else LS_NONE. */
ls_node ls_rotation(ls_tape *tape, ls_node x);

/* A new state with d in place of each entry that is computed as y + d. Those get 1 in `adds`. */
ls_node ls_increments(ls_tape *tape, ls_node state, double *adds);

#endif
