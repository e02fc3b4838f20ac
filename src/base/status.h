#ifndef LS_STATUS_H
#define LS_STATUS_H

typedef enum {
  LS_OK,
  /* A smaller step may cure these three. */
  LS_NOT_FINITE,
  LS_NO_CONVERGENCE,
  LS_CALLBACK_REFUSED, /* a callback met a NaN, an overflow or a singular matrix */
  LS_CALLBACK_FAILED,
  LS_INTERRUPTED, /* in a callback */
  LS_OFF_RECORD,  /* a guard of a program does not hold */
  LS_STEP_COLLAPSED,
  LS_PILED_UP, /* the events of an action */
  /* Reasons for a run to hand control back. */
  LS_CROSSED,
  LS_UNFINISHED, /* a search that is to be called again */
  LS_DOUBTED,
  LS_PAUSED,
  LS_LAST_STEP
} ls_status;

#endif
