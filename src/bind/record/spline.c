/* Interpolation of measured data. GSL fits the pieces; they are then held as plain cubics. */
#include "bind/matrix/matrix.h"
#include "bind/module.h"
#include "bind/record/trace.h"
#include <float.h>
#include <gsl/gsl_interp.h>
#include <math.h>

typedef struct {
  const ls_type *type;
  ls_curve curve;
  size_t count;
  bool periodic;
  double data[]; /* the knots, then four coefficients for each */
} spline;

static const ls_type spline_type = {"spline"};

static const spline *spline_of(const ls_curve *curve) {
  return (const spline *)((const char *)curve - offsetof(spline, curve));
}

/* Takes x into the span of the data, and gives the periods that this has taken off. */
static double reduce(const spline *self, double *x) {
  double first = self->data[0], period = self->data[self->count - 1] - first;
  double periods = self->periodic ? floor((*x - first) / period) : 0;
  *x -= periods == 0 ? 0 : periods * period;
  return periods;
}

static size_t index_of(const spline *self, double x) {
  size_t last = self->count - 1;
  return self->curve.is_stepped && x >= self->data[last]
             ? last
             : gsl_interp_bsearch(self->data, x, 0, last);
}

static double piece(const ls_curve *curve, double x) {
  const spline *self = spline_of(curve);
  double periods = reduce(self, &x);
  return isnan(x) ? x : periods * (double)(self->count - 1) + (double)index_of(self, x);
}

static double knot(const ls_curve *curve, double number) {
  const spline *self = spline_of(curve);
  double last = (double)(self->count - 1), periods = self->periodic ? floor(number / last) : 0;
  return self->data[(size_t)fmin(fmax(number - periods * last, 0), last)] +
         periods * (self->data[self->count - 1] - self->data[0]);
}

/* The coefficients of the piece that holds x, or NULL. Leaves in x the distance from its knot. */
static const double *piece_at(const ls_curve *curve, double *x) {
  const spline *self = spline_of(curve);
  const double *knots = self->data;
  double first = knots[0], last = knots[self->count - 1];
  reduce(self, x);
  /* The last stage of a run may overshoot the data by rounding. */
  double slack = 64 * DBL_EPSILON * fmax(fabs(first), fabs(last));
  if (!(*x >= first - slack && *x <= last + slack))
    return NULL;
  size_t i = index_of(self, *x);
  *x -= knots[i];
  return knots + self->count + 4 * i;
}

static double cubic(const double *c, double d, int derivative) {
  switch (derivative) {
  case 0: return c[0] + d * (c[1] + d * (c[2] + d * c[3]));
  case 1: return c[1] + d * (2 * c[2] + 3 * d * c[3]);
  case 2: return 2 * c[2] + 6 * d * c[3];
  default: return derivative == 3 ? 6 * c[3] : 0;
  }
}

static double evaluate(const ls_curve *curve, double x, int derivative) {
  if (derivative == LS_PIECE_NUMBER)
    return piece(curve, x);
  const double *c = piece_at(curve, &x);
  return c ? cubic(c, x, derivative) : NAN;
}

static double terms(const ls_curve *curve, double x, int derivative) {
  const spline *self = spline_of(curve);
  const double *c = piece_at(curve, &x);
  if (!c || derivative == LS_PIECE_NUMBER)
    return c ? 0 : NAN;
  /* Taking x into the period rounds it as the period's ends are. */
  double reach = self->periodic ? fabs(self->data[0]) + fabs(self->data[self->count - 1]) : 0;
  return cubic((double[]){fabs(c[0]), fabs(c[1]), fabs(c[2]), fabs(c[3])}, fabs(x), derivative) +
         reach * fabs(cubic(c, x, derivative + 1));
}

static bool fit(spline *self, const gsl_interp_type *kind, const double *values) {
  const double *knots = self->data;
  if (self->curve.is_stepped) {
    for (size_t i = 0; i < self->count; i++)
      memcpy(self->data + self->count + 4 * i, (double[4]){values[i]}, 4 * sizeof(double));
    return true;
  }
  gsl_interp *pieces = gsl_interp_alloc(kind, self->count);
  bool fitted = pieces && gsl_interp_init(pieces, knots, values, self->count) == 0;
  for (size_t i = 0; fitted && i + 1 < self->count; i++) {
    double *c = self->data + self->count + 4 * i, d = knots[i + 1] - knots[i];
    c[0] = values[i];
    c[1] = gsl_interp_eval_deriv(pieces, knots, values, knots[i], NULL);
    c[2] = gsl_interp_eval_deriv2(pieces, knots, values, knots[i], NULL) / 2;
    c[3] = (((values[i + 1] - values[i]) / d - c[1]) / d - c[2]) / d;
    fitted = isfinite(c[3]);
  }
  gsl_interp_free(pieces);
  return fitted;
}

static int call(lua_State *L) {
  const spline *self = lua_touserdata(L, lua_upvalueindex(1));
  ls_scalar x = ls_check_scalar(L, 1, "spline");
  ls_scalar result = ls_plain(evaluate(&self->curve, x.value, 0));
  if (isnan(result.value))
    ls_refuse(L, "spline: t = %f is outside the data, which span %f to %f", x.value, self->data[0],
              self->data[self->count - 1]);
  if (x.node != LS_NONE) {
    ls_tape *tape = ls_tape_of(L);
    result.node = ls_sample(tape, ls_tape_add_curve(tape, &self->curve), x.node, 0);
    if (tape->curves.items[tape->curves.count - 1] == &self->curve) {
      lua_pushvalue(L, lua_upvalueindex(1));
      ls_keep_with_tape(L);
    }
  }
  ls_push_scalar(L, result);
  return 1;
}

/* spline(t, values, kind); the library has checked the data. */
static int new_spline(lua_State *L) {
  static const char *const names[] = {"cubic",  "periodic", "akima", "monotone",
                                      "linear", "step",     NULL};
  const gsl_interp_type *kinds[] = {gsl_interp_cspline, gsl_interp_cspline_periodic,
                                    gsl_interp_akima,   gsl_interp_steffen,
                                    gsl_interp_linear,  gsl_interp_linear};
  const ls_matrix *t = ls_check(L, 1, &ls_matrix_type), *values = ls_check(L, 2, &ls_matrix_type);
  int choice = luaL_checkoption(L, 3, NULL, names);
  size_t count = ls_size(t), least = gsl_interp_type_min_size(kinds[choice]);
  luaL_argcheck(L, (size_t)ls_size(values) == count, 2, "wrong length");
  if (count < least)
    ls_raise(L, "ls.spline: a %s spline needs %d points, got %d", names[choice], (int)least,
             (int)count);
  bool is_stepped = strcmp(names[choice], "step") == 0;
  size_t numbers = 5 * count - (is_stepped ? 0 : 4);
  spline *self = ls_new(L, &spline_type, sizeof *self + numbers * sizeof(double), 0);
  self->curve = (ls_curve){evaluate, terms, .is_stepped = is_stepped, piece, knot};
  self->count = count;
  self->periodic = kinds[choice] == gsl_interp_cspline_periodic;
  memcpy(self->data, ls_plain_entries(L, t), count * sizeof(double));
  if (!fit(self, kinds[choice], ls_plain_entries(L, values)))
    ls_raise(L, "ls.spline: the fit overflowed, or ran out of memory");
  self->curve.fingerprint = ls_hash_numbers(self->data, numbers) + self->periodic;
  /* What it was made from identifies it in stored files; see store/definitions.lua. */
  lua_pushliteral(L, "spline");
  for (int i = 1; i <= 3; i++)
    lua_pushvalue(L, i);
  lua_pushcclosure(L, call, 5);
  return 1;
}

void ls_open_splines(lua_State *L) {
  ls_declare_pure(call);
  lua_pushcfunction(L, new_spline);
  lua_setfield(L, -2, "spline");
}
