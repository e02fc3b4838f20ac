#include "bind/module.h"

void ls_open_files(lua_State *L) { (void)L; }
