/* Where a record goes from one smooth piece to the next, and its functions of t alone. */
#ifndef LS_SWITCHES_H
#define LS_SWITCHES_H

#include "tape/tape.h"

typedef enum { LS_AT_ZERO, LS_AT_INTEGERS, LS_AT_KNOTS } ls_switch_kind;

/* It changes where its argument passes a threshold, and matters where `active` is positive. */
typedef struct {
  ls_switch_kind kind;
  ls_node argument, active;
  ls_node piece;         /* LS_AT_INTEGERS: the number of the piece, rounded as the function does */
  const ls_curve *curve; /* LS_AT_KNOTS */
} ls_switch;

/* A signal is a function of t alone that the rest of the record reads. Only `argument` and `active`
 * are set. Both lists are in scratch memory. */
typedef struct {
  ls_switch *switches, *signals;
  int switch_count, signal_count;
} ls_switches;

/* Those of the roots and of the tape's domain that depend on y, or else those of t alone. */
ls_switches ls_find_switches(ls_tape *tape, const ls_node *roots, int count, bool on_state);

#endif
