/* The functions of real matrices hand a call with a complex or sparse argument to core.general. */
#include "bind/matrix/matrix.h"
#include "bind/module.h"
#include "bind/scalar/general.h"

/* A list of rows of blocks, each a list of rows, is as deep as an argument gets. */
enum { DEEPEST = 4 };

static bool holds_general(lua_State *L, int index, int depth) {
  int type = lua_type(L, index);
  if (type == LUA_TUSERDATA) {
    const ls_matrix *m = ls_test_any(L, index);
    m = m ? m : ls_matrix_of_row(L, index);
    return m ? m->im != NULL : ls_general_kind(L, index) != LS_NOT_GENERAL;
  }
  if (type != LUA_TTABLE)
    return false;
  bool found = ls_general_kind(L, index) != LS_NOT_GENERAL;
  index = lua_absindex(L, index);
  for (lua_Integer i = 1; depth < DEEPEST && !found; i++) {
    depth = lua_rawgeti(L, index, i) == LUA_TNIL ? DEEPEST : depth;
    found = holds_general(L, -1, depth + 1);
    lua_pop(L, 1);
  }
  return found;
}

static bool is_general(lua_State *L, int index) { return holds_general(L, index, 0); }

enum { REAL_FUNCTION = 1, NAME };

static int dispatch(lua_State *L) {
  for (int i = lua_gettop(L); i > 0; i--)
    if (holds_general(L, i, 0))
      return ls_defer(L, lua_tostring(L, lua_upvalueindex(NAME)));
  return lua_tocfunction(L, lua_upvalueindex(REAL_FUNCTION))(L);
}

/* In the table on top of the stack, which it pops. */
static void wrap(lua_State *L, const char *prefix, const char *const *names) {
  for (; *names; names++) {
    /* A module that is loaded again keeps its metatables. */
    if (lua_getfield(L, -1, *names) && lua_tocfunction(L, -1) != dispatch) {
      lua_pushfstring(L, "%s%s", prefix, *names);
      lua_pushcclosure(L, dispatch, 2);
    }
    lua_setfield(L, -2, *names);
  }
  lua_pop(L, 1);
}

/* parts(m) gives a copy of the real part, and the imaginary part itself if there is one. */
static int parts(lua_State *L) {
  ls_matrix *m = ls_check_any(L, 1, luaL_optstring(L, 2, "matrix"));
  if (!m->im) {
    lua_settop(L, 1);
    return 1;
  }
  ls_new_copy(L, m);
  ls_push_imaginary_part(L, 1);
  return 2;
}

/* join(re, im) gives a complex matrix with copies of two real ones of one shape. No im is 0. */
static int join(lua_State *L) {
  ls_matrix *re = ls_check_matrix(L, 1, "ls.complex");
  ls_matrix *im = lua_isnoneornil(L, 2) ? ls_new_zeros(L, re->rows, re->cols, re->kind)
                                        : ls_check_matrix(L, 2, "ls.complex");
  if (re->rows != im->rows || re->cols != im->cols)
    ls_raise(L, "ls.complex: the shapes differ: %dx%d and %dx%d", re->rows, re->cols, im->rows,
             im->cols);
  ls_new_copy(L, re);
  ls_matrix *own = ls_new_from(L, re->rows, re->cols, re->kind, im->data);
  if (ls_is_recorded(im))
    ls_bind_node(L, own, im->kind == re->kind ? ls_own_node(L, im) : ls_matrix_node(L, im));
  ls_set_imaginary_part(L, -2);
  return 1;
}

static int test_general(lua_State *L) {
  lua_pushboolean(L, is_general(L, 1));
  return 1;
}

/* Whether it is a dense complex matrix, or a row of one. */
static int is_complex(lua_State *L) {
  lua_pushboolean(L, ls_general_kind(L, 1) == LS_NOT_GENERAL && lua_isuserdata(L, 1) &&
                         is_general(L, 1));
  return 1;
}

void ls_open_dispatch(lua_State *L) {
  static const char *const operators[] = {"__unm", "__div", "__pow", "__eq", NULL};
  static const char *const methods[] = {"T",      "times", "over",    "sum", "trace", "dot",
                                        "norm",   "abs",   "solve",   "inv", "det",   "qr",
                                        "column", "slice", "reshape", NULL};
  static const char *const functions[] = {"commutator",    "where",        "exp",       "log",
                                          "diag",          "block",        "transform", "solve",
                                          "solve_shifted", "check_square", NULL};
  ls_is_general = is_general;
  lua_getfield(L, -1, "metatables");
  lua_getfield(L, -1, "matrix");
  wrap(L, "", operators);
  lua_getfield(L, -1, "matrix row");
  wrap(L, "", operators);
  lua_pop(L, 1);
  lua_getfield(L, -1, "matrix_methods");
  wrap(L, "", methods);
  lua_pushvalue(L, -1);
  wrap(L, "core_", functions);
  luaL_setfuncs(L,
                (const luaL_Reg[]){{"parts", parts},
                                   {"join", join},
                                   {"is_general", test_general},
                                   {"is_complex", is_complex},
                                   {NULL, NULL}},
                0);
}
