/* The Matrix Market reader, as the library calls it. */
#include "data/market.h"
#include "bind/matrix/sparse.h"
#include "bind/module.h"

enum { MORE = 1, OWNER, TEXT };

typedef struct {
  int rows;
  const ls_triplet *sorted;
  size_t count;
} entries;

static void write_entries(const void *context, ls_sparse_writer *out) {
  const entries *e = context;
  ls_sparse_of_triplets(e->rows, e->sorted, e->count, out);
}

static void push_part(lua_State *L, const ls_market *file, const ls_entry_list *list) {
  ls_poll(L);
  if (file->is_dense) {
    ls_scatter_entries(list, file->cols, ls_new_zeros(L, file->rows, file->cols, LS_MATRIX)->data);
  } else {
    entries e = {file->rows, ls_sorted_entries(list, file->rows, file->arena), list->count};
    ls_push_sparse(L, file->rows, file->cols, write_entries, &e);
  }
}

/* read_market(more): `more(rest)` gives the rest with the next piece, and whether the file ends.
 * It gives a dense matrix, or the compressed rows of each part; or nil, a cause and its line. */
static int read_market(lua_State *L) {
  lua_settop(L, MORE);
  lua_newuserdatauv(L, 0, 1);
  ls_owned_arena arena = ls_arena_of(L, OWNER);
  ls_market file = {.arena = &arena.base};
  lua_pushliteral(L, "");
  for (bool is_last = false; !is_last;) {
    lua_pushvalue(L, MORE);
    lua_insert(L, TEXT);
    lua_call(L, 1, 2);
    size_t length;
    const char *bytes = luaL_checklstring(L, TEXT, &length);
    ls_span text = {bytes, bytes + length};
    is_last = lua_toboolean(L, TEXT + 1);
    if (!ls_market_read(&file, &text, is_last)) {
      lua_pushnil(L);
      lua_pushstring(L, file.error);
      lua_pushinteger(L, file.line);
      return 3;
    }
    lua_pushlstring(L, text.begin, ls_span_length(text));
    lua_replace(L, TEXT);
    lua_settop(L, TEXT);
  }
  push_part(L, &file, &file.parts[0]);
  if (file.field == LS_COMPLEX_FIELD) {
    push_part(L, &file, &file.parts[1]);
    if (file.is_dense)
      ls_set_imaginary_part(L, -2);
  }
  return lua_gettop(L) - TEXT;
}

void ls_open_market(lua_State *L) {
  lua_pushcfunction(L, read_market);
  lua_setfield(L, -2, "read_market");
}
