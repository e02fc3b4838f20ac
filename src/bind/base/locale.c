/* Lua formats and reads numbers by the locale, which a script may set to one with a decimal comma.
 */
#include "bind/base/object.h"
#include "bind/module.h"
#include <locale.h>

typedef struct {
  const ls_type *type;
  locale_t previous;
} scope;

static const ls_type scope_type = {"locale scope"};

/* `local _ <close> = c_locale()` puts this thread in the C locale to the end of the block, which
 * must not yield. */
static int enter(lua_State *L) {
  static locale_t c_locale;
  scope *self = ls_new(L, &scope_type, sizeof *self, 0);
  c_locale = c_locale ? c_locale : newlocale(LC_ALL_MASK, "C", (locale_t)0);
  self->previous = uselocale(c_locale);
  return 1;
}

static int leave(lua_State *L) {
  uselocale(((const scope *)ls_check(L, 1, &scope_type))->previous);
  return 0;
}

void ls_open_locale(lua_State *L) {
  static const luaL_Reg methods[] = {{"__close", leave}, {NULL, NULL}};
  ls_define(L, &scope_type, methods);
  lua_pushcfunction(L, enter);
  lua_setfield(L, -2, "c_locale");
}
