/* The parts of liestep.core that ls_open_files adds besides its own. */
#ifndef LS_FILES_H
#define LS_FILES_H

#include <lua.h>

void ls_open_rows(lua_State *L);
void ls_open_csv(lua_State *L);

#endif
