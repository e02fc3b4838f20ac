/* The size against which the error of each entry is measured. No entry is compared with another, so
 * units and bystanders do not matter.
 *
 * That size is the entry's own over the step. It has a floor where that would ask for digits that
 * cannot be had, or that no later value keeps:
 *   LS_PEAK        its largest size so far. A tiny share of it is a floor, which falls with the
 *                  whole of the entry's group, so that a decaying solution keeps its digits.
 *   LS_FLOOR_SIZE  for an entry at rest, the size that a longer trial step has shown it to reach.
 *   LS_AGE         for how long it has been rising from rest, or 0,
 *   LS_GROWTH      at what rate in the last step,
 *   LS_POWER       and like what power of t at most. The size that this points to counts. */
#ifndef LS_SIZES_H
#define LS_SIZES_H

#include "step/run.h"

/* The largest of `errors` for the trial step in `finer`, in units of what is allowed. */
double ls_scaled_error(const ls_run *run, double length, bool has_findings);

/* Whether the findings allow some entry far more error than its own size does. */
bool ls_has_noisy_entry(const ls_run *run, double length);

/* To be called for a trial step that is rejected, and for one that is accepted. */
ls_status ls_note_rejected_sizes(ls_run *run, ls_span span);
void ls_note_accepted_sizes(ls_run *run, double length);

/* Whether an entry that had died out has come back by its own growth, and so with its errors. */
bool ls_regrows(ls_run *run, double t);

/* Lets the entries that leave their rest in the trial step do so at any error. */
void ls_excuse_starts(ls_run *run);

/* Measures every entry against its peak from here on. Gives false if it did so already. */
bool ls_settle_for_peaks(ls_run *run);

/* The most that an entry moves in the trial step, as a share of its size in the run. */
double ls_largest_move(const ls_run *run);

#endif
