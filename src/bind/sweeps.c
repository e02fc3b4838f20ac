#include "bind/module.h"

void ls_open_sweeps(lua_State *L) { (void)L; }
