/* Lines are thinned twice. Of the samples that follow each other in one column of cells, the first,
 * lowest, highest and last remain: that is enough for a function of x. A curve that keeps coming
 * back, such as an orbit, then loses the segments that would ink no new cell. */
#include "plot/pen.h"
#include <math.h>
#include <stdint.h>
#include <stdlib.h>

enum { FRACTION_BITS = 24, ONE = 1 << FRACTION_BITS };

static double clamp(double x, double low, double high) {
  return x < low ? low : (x > high ? high : x);
}

static void emit(ls_pen *pen, ls_spot place) {
  pen->emit(pen->context, place);
  pen->emitted++;
}

/* The cell of a coordinate, in fixed point. */
static int64_t cell_of(double coordinate, int cells) {
  return (int64_t)clamp(coordinate * cells * ONE, 0, (double)cells * ONE - 1);
}

/* Whether any cell on the way was blank. */
static bool ink(ls_pen *pen, ls_spot a, ls_spot b) {
  int64_t x = cell_of(a.x, pen->cols), dx = cell_of(b.x, pen->cols) - x;
  int64_t y = cell_of(a.y, pen->rows), dy = cell_of(b.y, pen->rows) - y;
  int64_t steps = 1 + (llabs(dx) > llabs(dy) ? llabs(dx) : llabs(dy)) / ONE, cols = pen->cols;
  unsigned char *cells = pen->inked, all_inked = 1;
  dx /= steps;
  dy /= steps;
  for (int64_t i = 0; i <= steps; i++, x += dx, y += dy) {
    unsigned char *cell = cells + (y >> FRACTION_BITS) * cols + (x >> FRACTION_BITS);
    all_inked &= *cell;
    *cell = 1;
  }
  return !all_inked;
}

static ls_spot between(ls_spot a, ls_spot b, double s) {
  return (ls_spot){a.x + s * (b.x - a.x), a.y + s * (b.y - a.y)};
}

/* Narrows span to the s for which from + s (to - from) lies in [0, 1]. */
static bool clip(double from, double to, double *span) {
  if (from == to)
    return from >= 0 && from <= 1;
  double at_0 = from / (from - to), at_1 = (1 - from) / (to - from);
  span[0] = fmax(span[0], fmin(at_0, at_1));
  span[1] = fmin(span[1], fmax(at_0, at_1));
  return span[0] <= span[1];
}

static void line_to(ls_pen *pen, ls_spot to) {
  ls_spot from = pen->position;
  if (from.x == to.x && from.y == to.y)
    return;
  bool was_down = pen->down;
  pen->position = to;
  pen->moved = true;
  pen->down = false;
  double span[] = {0, 1};
  if (!clip(from.x, to.x, span) || !clip(from.y, to.y, span))
    return;
  ls_spot a = between(from, to, span[0]), b = between(from, to, span[1]);
  bool is_orbit = pen->thinning && pen->emitted > 5 * (size_t)pen->cols;
  if (!ink(pen, a, b) && is_orbit)
    return;
  if (!was_down && pen->emitted > 0)
    emit(pen, (ls_spot){NAN, NAN});
  if (!was_down)
    emit(pen, a);
  emit(pen, b);
  pen->down = span[1] == 1;
}

static void leave_column(ls_pen *pen) {
  if (!pen->waiting)
    return;
  line_to(pen, pen->lowest_first ? pen->lowest : pen->highest);
  line_to(pen, pen->lowest_first ? pen->highest : pen->lowest);
  line_to(pen, pen->latest);
  pen->waiting = false;
}

static void end_curve(ls_pen *pen) {
  leave_column(pen);
  /* A sample between two gaps would not show without a stroke of its own. */
  if (pen->started && !pen->moved)
    line_to(pen, (ls_spot){pen->position.x + (pen->position.x < 0.5 ? 0.5 : -0.5) / pen->cols,
                           pen->position.y});
  pen->started = pen->moved = pen->down = false;
}

static void extend_curve(ls_pen *pen, ls_spot place) {
  int column = (int)clamp(place.x * pen->cols + 1, 0, pen->cols + 1);
  /* An orbit that turns back within a column would get a flat side. */
  double advance = place.x - pen->latest.x;
  bool turns = advance * pen->advance < 0;
  pen->advance = advance != 0 ? advance : pen->advance;
  if (pen->started && pen->thinning && column == pen->column && !turns) {
    pen->waiting = true;
    pen->latest = place;
    if (place.y < pen->lowest.y) {
      pen->lowest = place;
      pen->lowest_first = false;
    } else if (place.y > pen->highest.y) {
      pen->highest = place;
      pen->lowest_first = true;
    }
    return;
  }
  leave_column(pen);
  if (pen->started)
    line_to(pen, place);
  pen->started = true;
  pen->column = column;
  pen->position = pen->lowest = pen->highest = pen->latest = place;
}

void ls_pen_add(ls_pen *pen, ls_spot place) {
  /* Further out than this, clipping would lose its digits. */
  const double far = 1e10;
  if (!pen->joined) {
    bool inside = place.x >= 0 && place.x <= 1 && place.y >= 0 && place.y <= 1;
    if (inside && (ink(pen, place, place) || !pen->thinning))
      emit(pen, place);
  } else if (isfinite(place.x) && isfinite(place.y)) {
    extend_curve(pen, (ls_spot){clamp(place.x, -far, far), clamp(place.y, -far, far)});
  } else {
    end_curve(pen);
  }
}
