#ifndef LS_BIND_ACTION_H
#define LS_BIND_ACTION_H

#include "bind/record/program.h"

/* The function for a plan with a `program` and a `result`: see action.c. */
ls_function *ls_to_action_function(lua_State *L, int index, ls_signature signature,
                                   ls_owned_arena *arena);

#endif
