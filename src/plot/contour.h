/* The curves on which a function, known on a grid, has a given value. */
#ifndef LS_CONTOUR_H
#define LS_CONTOUR_H

#include "plot/pen.h"

typedef struct {
  int rows, cols;
  const double *x, *y, *z; /* z[i * cols + j] lies at (x[j], y[i]) */
  double level;
  unsigned char *entered;                     /* rows x cols bytes, all 0 at first */
  void (*emit)(void *context, ls_spot place); /* NaN follows each curve */
  void *context;
} ls_contour;

/* Emits each curve in one piece. A cell with a corner that is not finite is left out. */
void ls_trace_contour(const ls_contour *contour);

#endif
