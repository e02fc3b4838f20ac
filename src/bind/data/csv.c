/* The CSV reader, as the library calls it. */
#include "data/csv.h"
#include "bind/matrix/matrix.h"
#include "bind/module.h"
#include <errno.h>
#include <sys/stat.h>

enum { SOURCE = 1, OPTIONS, TEXT_COLUMNS, BYTES, OWNER, NAMES, COLUMNS };

typedef struct {
  ls_csv base;
  lua_State *L;
} reader;

static const ls_type reader_type = {"CSV reader"};

static lua_State *state_of(ls_csv *csv) { return ((reader *)csv)->L; }

static void poll(ls_csv *csv) { ls_poll(state_of(csv)); }

static void push_cell(lua_State *L, ls_cell cell) {
  luaL_Buffer buffer;
  char *out = luaL_buffinitsize(L, &buffer, ls_span_length(cell.text));
  luaL_pushresultsize(&buffer, ls_decode_cell(out, cell) - out);
}

static bool wants_text(ls_csv *csv, int column) {
  lua_State *L = state_of(csv);
  push_cell(L, csv->columns[column].name);
  bool by_name = lua_rawget(L, TEXT_COLUMNS) != LUA_TNIL;
  bool by_number = lua_rawgeti(L, TEXT_COLUMNS, column + 1) != LUA_TNIL;
  lua_pop(L, 2);
  return by_name || by_number;
}

static void take_text(ls_csv *csv, int column, int row, ls_cell cell) {
  lua_State *L = state_of(csv);
  lua_rawgeti(L, COLUMNS, column + 1);
  push_cell(L, cell);
  lua_rawseti(L, -2, row + 1);
  lua_pop(L, 1);
}

static void take_number(ls_csv *csv, int column, int row, ls_numeral numeral) {
  lua_State *L = state_of(csv);
  lua_rawgeti(L, COLUMNS, column + 1);
  if (numeral.is_integer)
    lua_pushinteger(L, numeral.integer);
  else
    lua_pushnumber(L, numeral.value);
  lua_rawseti(L, -2, row + 1);
  lua_pop(L, 1);
}

/* Pushes all that is left of the file; file:read would need thrice the room. Gives why not. */
static const char *push_contents(lua_State *L, FILE *file, ls_span *bytes) {
  static const char too_large[] = "it is past the limit of 1 GiB; split it, or keep fewer samples";
  struct stat status;
  size_t length = 0, room = fstat(fileno(file), &status) == 0 ? (size_t)status.st_size + 1 : 1;
  if (room > LS_MAX_CSV_BYTES + 1U)
    return too_large;
  lua_pushnil(L);
  for (char *old = NULL;; room = room < LS_MAX_CSV_BYTES / 2 ? 2 * room : LS_MAX_CSV_BYTES + 1U) {
    char *block = (char *)ls_push_workspace(L, room / sizeof(double) + 1);
    old = old ? memcpy(block, old, length) : block;
    lua_replace(L, -2);
    length += fread(block + length, 1, room - length, file);
    *bytes = (ls_span){block, block + length};
    const char *failure = ferror(file) ? strerror(errno) : NULL;
    ls_poll(L);
    if (failure || length < room)
      return failure;
    if (length > LS_MAX_CSV_BYTES)
      return too_large;
  }
}

static ls_csv_options read_options(lua_State *L) {
  static const char *const names[] = {"encoding", "separator", "decimal", "header", "start"};
  for (int i = 0; i < 5; i++)
    lua_getfield(L, OPTIONS, names[i]);
  ls_csv_options options = {
      luaL_optstring(L, -5, NULL), *luaL_optstring(L, -4, ""), *luaL_optstring(L, -3, ""),
      lua_isboolean(L, -2) ? LS_NO_HEADER : lua_tointeger(L, -2), lua_tointeger(L, -1)};
  lua_pop(L, 5);
  return options;
}

static int fail(lua_State *L, const char *cause, int64_t line) {
  lua_pushnil(L);
  lua_pushstring(L, cause);
  lua_pushinteger(L, line);
  return 3;
}

/* read_csv(file, options, set of text columns) gives the columns, their names and the header's
 * line; or nil, a cause and its line. A line of 0 is none. */
static int read_csv(lua_State *L) {
  const luaL_Stream *source = luaL_checkudata(L, SOURCE, LUA_FILEHANDLE);
  luaL_argcheck(L, source->closef, SOURCE, "closed");
  luaL_checktype(L, TEXT_COLUMNS, LUA_TTABLE);
  lua_settop(L, TEXT_COLUMNS);
  ls_span bytes;
  const char *failure = push_contents(L, source->f, &bytes);
  if (failure)
    return fail(L, failure, 0);
  ls_new(L, &reader_type, sizeof(void *), 1);
  ls_owned_arena arena = ls_arena_of(L, OWNER);
  reader self = {
      {read_options(L), &arena.base, poll, wants_text, take_text, .take_number = take_number}, L};
  ls_csv *csv = &self.base;
  if (!ls_csv_survey(csv, bytes))
    return fail(L, csv->error, csv->error_line);
  lua_createtable(L, csv->width, 0);
  lua_createtable(L, csv->width, 0);
  for (int j = 0; j < csv->width; j++) {
    push_cell(L, csv->columns[j].name);
    lua_rawseti(L, NAMES, j + 1);
    if (csv->columns[j].is_text || csv->columns[j].has_long_integers)
      lua_createtable(L, csv->rows, 0);
    else
      csv->columns[j].values = ls_new_matrix(L, csv->rows, 1, LS_VECTOR)->data;
    lua_rawseti(L, COLUMNS, j + 1);
  }
  ls_csv_fill(csv);
  lua_pushvalue(L, NAMES);
  lua_pushinteger(L, csv->header.line);
  return 3;
}

void ls_open_csv(lua_State *L) {
  lua_pushcfunction(L, read_csv);
  lua_setfield(L, -2, "read_csv");
}
