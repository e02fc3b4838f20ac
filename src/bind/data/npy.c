/* The numbers of a .npy file. lua/liestep/data/npy.lua reads its header. */
#include "base/bounds.h"
#include "bind/matrix/matrix.h"
#include "bind/module.h"
#include "data/binary.h"

enum { KIND = 1, SIZE, IS_BIG_ENDIAN, AXES, MATRIX, MORE };
enum { MOST_AXES = 64 };

/* Walks the places of a row-major array in the order of the file. */
typedef struct {
  int count, place;
  int lengths[MOST_AXES], strides[MOST_AXES], indices[MOST_AXES];
} odometer;

static void advance(odometer *o) {
  for (int k = 0; k < o->count; k++) {
    o->place += o->strides[k];
    if (++o->indices[k] < o->lengths[k])
      return;
    o->place -= o->lengths[k] * o->strides[k];
    o->indices[k] = 0;
  }
}

static odometer check_axes(lua_State *L, int size) {
  luaL_checktype(L, AXES, LUA_TTABLE);
  luaL_argcheck(L, lua_rawlen(L, AXES) <= MOST_AXES, AXES, "too many");
  odometer o = {.count = (int)lua_rawlen(L, AXES)};
  for (int k = 0; k < o.count; k++) {
    lua_rawgeti(L, AXES, k + 1);
    o.lengths[k] = ls_check_integer(L, lua_gettop(L), "an axis", 1, LS_MAX_ENTRIES);
    o.strides[k] = size /= o.lengths[k];
    lua_pop(L, 1);
  }
  return o;
}

static ls_binary_type type_at(lua_State *L) {
  return (ls_binary_type){*luaL_checkstring(L, KIND), ls_check_integer(L, SIZE, "size", 0, 1 << 30),
                          lua_toboolean(L, IS_BIG_ENDIAN)};
}

/* is_binary_type(kind, size) */
static int is_binary_type(lua_State *L) {
  lua_pushboolean(L, ls_is_binary_type(type_at(L)));
  return 1;
}

/* fill_array(kind, size, is_big_endian, axes, matrix, more): `more()` gives whole entries, of two
 * numbers if the matrix is complex. The first axis varies fastest, so C order is one long axis.
 * It gives the row-major place, from 0, of an entry that a double cannot hold. */
static int fill_array(lua_State *L) {
  ls_binary_type type = type_at(L);
  ls_matrix *m = ls_test_any(L, MATRIX);
  luaL_argcheck(L, ls_is_binary_type(type), KIND, "unknown");
  luaL_argcheck(L, m, MATRIX, "no matrix");
  odometer o = check_axes(L, ls_size(m));
  double *im = m->im ? m->im->data : NULL;
  size_t step = im ? 2 * type.size : type.size, length;
  for (int left = ls_size(m); left > 0; lua_pop(L, 1)) {
    lua_pushvalue(L, MORE);
    lua_call(L, 0, 1);
    const char *bytes = luaL_checklstring(L, -1, &length), *end = bytes + length;
    luaL_argcheck(L, length > 0 && length % step == 0, MORE, "no whole entries");
    for (; bytes < end && left > 0; bytes += step, left--, advance(&o))
      if (!ls_decode_binary(type, bytes, &m->data[o.place]) ||
          (im && !ls_decode_binary(type, bytes + type.size, &im[o.place]))) {
        lua_pushinteger(L, o.place);
        return 1;
      }
  }
  return 0;
}

/* blank_array(rows, cols, is_complex) gives zeros; a vector if there are no cols. */
static int blank_array(lua_State *L) {
  bool is_vector = lua_isnoneornil(L, 2), is_complex = lua_toboolean(L, 3);
  ls_new_zeros(L, ls_check_integer(L, 1, "rows", 1, LS_MAX_ENTRIES),
               is_vector ? 1 : ls_check_integer(L, 2, "columns", 1, LS_MAX_ENTRIES),
               is_vector ? LS_VECTOR : LS_MATRIX);
  if (is_complex) {
    ls_push_imaginary_part(L, -1);
    lua_pop(L, 1);
  }
  return 1;
}

void ls_open_npy(lua_State *L) {
  static const luaL_Reg functions[] = {{"is_binary_type", is_binary_type},
                                       {"blank_array", blank_array},
                                       {"fill_array", fill_array},
                                       {NULL, NULL}};
  luaL_setfuncs(L, functions, 0);
}
