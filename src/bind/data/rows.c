/* Rows of a table as bytes. The table is a list of blocks that stand side by side: matrices,
 * vectors and, for CSV, lists of numbers, strings and booleans. */
#include "base/bounds.h"
#include "bind/matrix/matrix.h"
#include "bind/module.h"
#include "data/cell.h"
#include "data/crc.h"
#include <endian.h>

enum { BLOCKS = 1, FIRST, LAST };

typedef struct {
  ls_matrix **blocks; /* NULL for a list */
  int count, first, last;
  size_t width;
  bool has_numbers;
} row_range;

static row_range check_range(lua_State *L, bool takes_lists) {
  luaL_checktype(L, BLOCKS, LUA_TTABLE);
  row_range range = {.count = (int)lua_rawlen(L, BLOCKS),
                     .first = ls_check_integer(L, FIRST, "first", 1, LS_MAX_ENTRIES + 1),
                     .last = ls_check_integer(L, LAST, "last", 0, LS_MAX_ENTRIES)};
  luaL_argcheck(L, range.last + 1 >= range.first, LAST, "before the first");
  range.blocks = (ls_matrix **)ls_push_workspace(L, range.count);
  for (int b = 0; b < range.count; b++) {
    bool is_list = lua_rawgeti(L, BLOCKS, b + 1) == LUA_TTABLE && takes_lists;
    ls_matrix *m = range.blocks[b] = is_list ? NULL : ls_check(L, -1, &ls_matrix_type);
    luaL_argcheck(L, !m || m->rows >= range.last, LAST, "too few rows");
    if (m)
      ls_plain_entries(L, m);
    range.width += m ? m->cols : 1;
    range.has_numbers |= m != NULL;
    lua_pop(L, 1);
  }
  return range;
}

static size_t packed_size(row_range range) {
  return (size_t)(range.last - range.first + 1) * range.width * sizeof(double);
}

static void add_number(luaL_Buffer *buffer, double x) {
  char *out = luaL_prepbuffsize(buffer, LS_NUMBER_ROOM);
  luaL_addsize(buffer, ls_format_number(out, x) - out);
}

static void add_entry(lua_State *L, luaL_Buffer *buffer, int block, int row, bool must_show) {
  lua_rawgeti(L, BLOCKS, block + 1);
  int type = lua_rawgeti(L, -1, row);
  size_t length = 0;
  /* The list keeps the string alive. */
  const char *text = type == LUA_TSTRING ? lua_tolstring(L, -1, &length) : "";
  double number = type == LUA_TNUMBER ? lua_tonumber(L, -1) : 0;
  bool is_integer = lua_isinteger(L, -1), truth = lua_toboolean(L, -1);
  lua_Integer integer = is_integer ? lua_tointeger(L, -1) : 0;
  lua_pop(L, 2);
  if (is_integer) {
    char *out = luaL_prepbuffsize(buffer, LS_NUMBER_ROOM);
    luaL_addsize(buffer, ls_format_integer(out, integer) - out);
  } else if (type == LUA_TNUMBER) {
    add_number(buffer, number);
  } else if (type == LUA_TBOOLEAN) {
    luaL_addstring(buffer, truth ? "true" : "false");
  } else {
    char *out = luaL_prepbuffsize(buffer, 2 * length + 3);
    luaL_addsize(buffer, ls_encode_cell(out, (ls_span){text, text + length}, must_show) - out);
  }
}

/* format_rows(blocks, first, last) gives lines of CSV. */
static int format_rows(lua_State *L) {
  row_range range = check_range(L, true);
  luaL_Buffer buffer;
  luaL_buffinit(L, &buffer);
  for (int row = range.first; row <= range.last && range.width > 0; row++) {
    for (int b = 0; b < range.count; b++) {
      const ls_matrix *m = range.blocks[b];
      for (int j = 0; j < (m ? m->cols : 1); j++) {
        if (m)
          add_number(&buffer, m->data[(size_t)(row - 1) * m->cols + j]);
        else /* A row of empty cells would be skipped when it is read. */
          add_entry(L, &buffer, b, row, b == 0 && !range.has_numbers);
        luaL_addchar(&buffer, ',');
      }
    }
    luaL_buffsub(&buffer, 1);
    luaL_addchar(&buffer, '\n');
  }
  luaL_pushresult(&buffer);
  return 1;
}

/* Copies between the rows and little-endian doubles: to `out`, or else from `in`. */
static void transfer(row_range range, char *out, const char *in) {
  size_t at = 0;
  for (size_t row = range.first - 1; row < (size_t)range.last; row++)
    for (int b = 0; b < range.count; b++)
      for (int j = 0; range.blocks[b] && j < range.blocks[b]->cols; j++, at += sizeof(double)) {
        char *entry = (char *)&range.blocks[b]->data[row * range.blocks[b]->cols + j];
        uint64_t bits;
        memcpy(&bits, out ? entry : in + at, sizeof bits);
        bits = htole64(bits);
        memcpy(out ? out + at : entry, &bits, sizeof bits);
      }
}

/* pack_rows(blocks, first, last) */
static int pack_rows(lua_State *L) {
  row_range range = check_range(L, false);
  luaL_Buffer buffer;
  transfer(range, luaL_buffinitsize(L, &buffer, packed_size(range)), "");
  luaL_pushresultsize(&buffer, packed_size(range));
  return 1;
}

/* unpack_rows(blocks, first, last, bytes) */
static int unpack_rows(lua_State *L) {
  size_t length;
  const char *bytes = luaL_checklstring(L, LAST + 1, &length);
  row_range range = check_range(L, false);
  luaL_argcheck(L, length == packed_size(range), LAST + 1, "wrong length");
  transfer(range, NULL, bytes);
  return 0;
}

/* crc32(bytes, the CRC of what came before) */
static int crc32(lua_State *L) {
  size_t length;
  const char *bytes = luaL_checklstring(L, 1, &length);
  uint32_t before = (uint32_t)luaL_optinteger(L, 2, 0);
  lua_pushinteger(L, ls_crc32(before, (const unsigned char *)bytes, length));
  return 1;
}

void ls_open_rows(lua_State *L) {
  static const luaL_Reg functions[] = {{"format_rows", format_rows},
                                       {"pack_rows", pack_rows},
                                       {"unpack_rows", unpack_rows},
                                       {"crc32", crc32},
                                       {NULL, NULL}};
  luaL_setfuncs(L, functions, 0);
}
