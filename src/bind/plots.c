#include "bind/module.h"

void ls_open_plots(lua_State *L) { (void)L; }
