/* Marching squares. Side k of a cell runs from its corner k to the next. A curve enters by a side
 * that falls through the level and leaves by one that rises, so each has one direction. */
#include "plot/contour.h"
#include <math.h>

static const int CORNER_ROW[] = {0, 0, 1, 1}, CORNER_COL[] = {0, 1, 1, 0};
static const int BEYOND_ROW[] = {-1, 0, 1, 0}, BEYOND_COL[] = {0, 1, 0, -1};

typedef struct {
  int row, col;
} cell;

static double corner(const ls_contour *c, cell at, int k) {
  return c->z[(size_t)(at.row + CORNER_ROW[k % 4]) * c->cols + at.col + CORNER_COL[k % 4]];
}

static double centre(const ls_contour *c, cell at) {
  return corner(c, at, 0) / 4 + corner(c, at, 1) / 4 + corner(c, at, 2) / 4 + corner(c, at, 3) / 4;
}

static bool exists(const ls_contour *c, cell at) {
  return at.row >= 0 && at.row < c->rows - 1 && at.col >= 0 && at.col < c->cols - 1 &&
         isfinite(centre(c, at));
}

static cell beyond(cell at, int side) {
  return (cell){at.row + BEYOND_ROW[side], at.col + BEYOND_COL[side]};
}

/* 1 if the side rises through the level, and -1 if it falls through it. */
static int crossing(const ls_contour *c, cell at, int side) {
  return (corner(c, at, side + 1) > c->level) - (corner(c, at, side) > c->level);
}

static bool can_enter(const ls_contour *c, cell at, int side) {
  return exists(c, at) && !(c->entered[(size_t)at.row * c->cols + at.col] >> side & 1);
}

static void emit_crossing(const ls_contour *c, cell at, int side) {
  const double *x = c->x + at.col, *y = c->y + at.row;
  /* The difference of two halves cannot overflow. */
  double from = corner(c, at, side) / 2, to = corner(c, at, side + 1) / 2;
  double s = (c->level / 2 - from) / (to - from);
  int next = (side + 1) % 4;
  double across = (1 - s) * CORNER_COL[side] + s * CORNER_COL[next];
  double up = (1 - s) * CORNER_ROW[side] + s * CORNER_ROW[next];
  c->emit(c->context, (ls_spot){x[0] + across * (x[1] - x[0]), y[0] + up * (y[1] - y[0])});
}

static void follow(const ls_contour *c, cell at, int side) {
  emit_crossing(c, at, side);
  do {
    c->entered[(size_t)at.row * c->cols + at.col] |= 1 << side;
    /* A saddle has two ways out. Its centre says whether the high corners are joined. */
    int turn = centre(c, at) > c->level ? 1 : 3;
    while (crossing(c, at, side) != 1)
      side = (side + turn) % 4;
    emit_crossing(c, at, side);
    at = beyond(at, side);
    side = (side + 2) % 4;
  } while (can_enter(c, at, side));
  c->emit(c->context, (ls_spot){NAN, NAN});
}

void ls_trace_contour(const ls_contour *c) {
  /* Open curves go first, from their beginnings. Those that remain are closed. */
  for (int closed = 0; closed < 2; closed++)
    for (cell at = {0, 0}; at.row < c->rows - 1; at.row++)
      for (at.col = 0; at.col < c->cols - 1; at.col++)
        for (int side = 0; side < 4; side++)
          if (crossing(c, at, side) == -1 && can_enter(c, at, side) &&
              (closed || !exists(c, beyond(at, side))))
            follow(c, at, side);
}
