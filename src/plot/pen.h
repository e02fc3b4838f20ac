/* A pen that draws in the unit square, and leaves out what would not change the picture. */
#ifndef LS_PEN_H
#define LS_PEN_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
  double x, y;
} ls_spot;

typedef struct {
  /* The caller sets these, and leaves the rest zero. */
  int cols, rows;
  unsigned char *inked; /* rows x cols cells from the bottom left, all 0 at first */
  bool joined;          /* lines, or else points */
  bool thinning;        /* whether anything may be left out */
  void (*emit)(void *context, ls_spot place); /* NaN lifts the pen */
  void *context;

  size_t emitted;
  bool started, moved, down;
  ls_spot position;
  /* The samples since the curve entered its present column. */
  bool waiting, lowest_first;
  int column;
  ls_spot lowest, highest, latest;
  double advance; /* the last change of x */
} ls_pen;

/* Takes the next sample. One that is not finite is a gap, and one must follow the last sample. */
void ls_pen_add(ls_pen *pen, ls_spot place);

#endif
