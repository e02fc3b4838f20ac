/* The parts of plotting that visit every sample. */
#include "bind/matrix/matrix.h"
#include "bind/module.h"
#include "plot/contour.h"
#include "plot/pen.h"
#include <float.h>
#include <math.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum { MAX_CELLS = 1 << 14, POLL_EVERY = 1 << 12 };

/* The ends of a logarithmic axis are logarithms. */
typedef struct {
  double from, to;
  bool is_log;
} axis;

static axis check_axis(lua_State *L, int index) {
  luaL_checktype(L, index, LUA_TTABLE);
  lua_getfield(L, index, "from");
  lua_getfield(L, index, "to");
  lua_getfield(L, index, "log");
  axis a = {lua_tonumber(L, -3), lua_tonumber(L, -2), lua_toboolean(L, -1)};
  lua_pop(L, 3);
  return a;
}

/* 0 at the start of the axis, 1 at its end, and NaN for a value that it cannot show. */
static double fraction(axis a, double value) {
  if (!isfinite(value) || (a.is_log && value <= 0))
    return NAN;
  double s = ((a.is_log ? log10(value) : value) - a.from) / (a.to - a.from);
  return isinf(s) ? copysign(DBL_MAX, s) : s;
}

/* The number of samples in the first two arguments. */
static int check_samples(lua_State *L, const double **x, const double **y) {
  const ls_matrix *first = ls_check(L, 1, &ls_matrix_type);
  const ls_matrix *second = ls_check(L, 2, &ls_matrix_type);
  luaL_argcheck(L, ls_size(first) == ls_size(second), 2, "wrong size");
  *x = ls_plain_entries(L, first);
  *y = ls_plain_entries(L, second);
  return ls_size(first);
}

/* plot_extent(x, y, x_least, x_most, y_least): the least and greatest finite y within the bounds,
 * or inf and -inf. */
static int extent(lua_State *L) {
  const double *x, *y;
  int count = check_samples(L, &x, &y);
  double x_least = luaL_checknumber(L, 3), x_most = luaL_checknumber(L, 4);
  double y_least = luaL_checknumber(L, 5), low = INFINITY, high = -INFINITY;
  for (int i = 0; i < count; i++)
    if (x[i] >= x_least && x[i] <= x_most && y[i] >= y_least && isfinite(x[i]) && isfinite(y[i])) {
      low = y[i] < low ? y[i] : low;
      high = y[i] > high ? y[i] : high;
    }
  lua_pushnumber(L, low);
  lua_pushnumber(L, high);
  return 2;
}

static void add_place(void *buffer, ls_spot place) {
  const float pair[] = {(float)place.x, (float)place.y};
  luaL_addlstring(buffer, (const char *)pair, sizeof pair);
}

/* plot_trace(x, y, x_axis, y_axis, cols, rows, joined) gives the path in the unit square as pairs
 * of floats, and a byte for each cell that is 1 where the path passes. */
static int trace(lua_State *L) {
  const double *x, *y;
  int count = check_samples(L, &x, &y);
  axis across = check_axis(L, 3), up = check_axis(L, 4);
  luaL_Buffer path;
  ls_pen pen = {.cols = ls_check_integer(L, 5, "columns", 1, MAX_CELLS),
                .rows = ls_check_integer(L, 6, "rows", 1, MAX_CELLS),
                .joined = lua_toboolean(L, 7),
                .emit = add_place,
                .context = &path};
  size_t cells = (size_t)pen.cols * pen.rows;
  pen.thinning = count > 4 * pen.cols;
  pen.inked = memset(lua_newuserdatauv(L, cells, 0), 0, cells);
  luaL_buffinit(L, &path);
  for (int i = 0; i < count; i++) {
    if (i % POLL_EVERY == 0)
      ls_poll(L);
    ls_pen_add(&pen, (ls_spot){fraction(across, x[i]), fraction(up, y[i])});
  }
  ls_pen_add(&pen, (ls_spot){NAN, NAN});
  luaL_pushresult(&path);
  lua_pushlstring(L, (const char *)pen.inked, cells);
  return 2;
}

/* plot_image(z, z_axis, cols, rows) gives a float in [0, 1] for each pixel. The vectors cols and
 * rows say which entry of z it shows; outside z it is NaN. */
static int image(lua_State *L) {
  const ls_matrix *z = ls_check(L, 1, &ls_matrix_type);
  const double *entries = ls_plain_entries(L, z);
  axis scale = check_axis(L, 2);
  const ls_matrix *cols = ls_check_vector(L, 3, "columns"), *rows = ls_check_vector(L, 4, "rows");
  luaL_Buffer pixels;
  luaL_buffinit(L, &pixels);
  for (int row = 0; row < rows->rows; row++) {
    ls_poll(L);
    for (int col = 0; col < cols->rows; col++) {
      double i = rows->data[row] - 1, j = cols->data[col] - 1, s = NAN;
      if (i >= 0 && i < z->rows && j >= 0 && j < z->cols)
        s = fraction(scale, entries[(size_t)i * z->cols + (size_t)j]);
      float level = (float)(s < 0 ? 0 : (s > 1 ? 1 : s));
      luaL_addlstring(&pixels, (const char *)&level, sizeof level);
    }
  }
  luaL_pushresult(&pixels);
  return 1;
}

static void add_vertex(void *buffer, ls_spot place) {
  luaL_addlstring(buffer, (const char *)&place, sizeof place);
}

/* plot_contour(x, y, z, level) gives the x and y of the curves, with NaN after each, or nothing if
 * there is none. */
static int contour(lua_State *L) {
  const ls_matrix *x = ls_check_vector(L, 1, "x"), *y = ls_check_vector(L, 2, "y");
  const ls_matrix *z = ls_check(L, 3, &ls_matrix_type);
  luaL_argcheck(L, z->rows == y->rows && z->cols == x->rows, 3, "wrong size");
  luaL_Buffer path;
  ls_contour c = {.rows = z->rows,
                  .cols = z->cols,
                  .x = ls_plain_entries(L, x),
                  .y = ls_plain_entries(L, y),
                  .z = ls_plain_entries(L, z),
                  .level = luaL_checknumber(L, 4),
                  .emit = add_vertex,
                  .context = &path};
  c.entered = memset(lua_newuserdatauv(L, ls_size(z), 0), 0, ls_size(z));
  luaL_buffinit(L, &path);
  ls_trace_contour(&c);
  luaL_pushresult(&path);
  const char *vertices = lua_tostring(L, -1);
  size_t count = lua_rawlen(L, -1) / sizeof(ls_spot);
  if (count == 0)
    return 0;
  ls_matrix *across = ls_new_matrix(L, (lua_Integer)count, 1, LS_VECTOR);
  ls_matrix *up = ls_new_matrix(L, (lua_Integer)count, 1, LS_VECTOR);
  for (size_t k = 0; k < count; k++) {
    ls_spot place;
    memcpy(&place, vertices + k * sizeof place, sizeof place);
    across->data[k] = place.x;
    up->data[k] = place.y;
  }
  return 2;
}

/* The columns and rows of the standard output, or nothing if it is no terminal. */
static int screen(lua_State *L) {
  struct winsize size;
  if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) != 0 || size.ws_col == 0)
    return 0;
  lua_pushinteger(L, size.ws_col);
  lua_pushinteger(L, size.ws_row);
  return 2;
}

void ls_open_plots(lua_State *L) {
  static const luaL_Reg functions[] = {{"plot_extent", extent}, {"plot_trace", trace},
                                       {"plot_image", image},   {"plot_contour", contour},
                                       {"plot_screen", screen}, {NULL, NULL}};
  luaL_setfuncs(L, functions, 0);
}
