/* Watches the user's function instruction by instruction.
 *
 * Lua calls no metamethod for `x == 3`, `data[x]`, `type(x)` or an assignment. A hook sees them all
 * before they happen, so the record misses nothing and no effect escapes. */
#ifndef LS_TRACE_H
#define LS_TRACE_H

#include "bind/record/effects.h"

/* As lua_pcall, with the hook on. Effects must have begun. The call fails after `*budget`
 * instructions, which then holds those that are left. */
int ls_traced_call(lua_State *L, int arguments, int64_t *budget);

/* A C function is let into a recording if its results follow from its arguments, it changes
 * nothing, and it records a recorded argument or else refuses it. The second declares all those in
 * the table on top of the stack, and in the tables inside it. */
void ls_declare_pure(lua_CFunction function);
void ls_declare_all_pure(lua_State *L);

/* Does what a C function that is about to run needs; see standard.c. */
void ls_before_c_call(lua_State *L, lua_Debug *event, lua_CFunction function);

/* Puts a plain number in place of the recorded one at `index`, held there by a guard. */
void ls_replace_symbol(lua_State *L, int index);

bool ls_is_users_frame(lua_State *L, lua_Debug *frame);

void ls_open_standard(lua_State *L);

/* isolate(instructions, f, ...) is a call after which all is as before. To it, recorded values are
 * plain ones. It raises an error after so many instructions, if they are given. */
int ls_isolate(lua_State *L);

#endif
