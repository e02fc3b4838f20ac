/* Complex numbers, which are tables, and sparse matrices. Their arithmetic, and that of complex
 * matrices, is written in Lua on real parts, so it is recorded and differentiated as those are. */
#ifndef LS_GENERAL_H
#define LS_GENERAL_H

#include "bind/scalar/scalar.h"

typedef enum { LS_NOT_GENERAL, LS_COMPLEX_NUMBER, LS_OPERATOR } ls_general;

ls_general ls_general_kind(lua_State *L, int index);

bool ls_to_complex(lua_State *L, int index, ls_scalar *re, ls_scalar *im);
void ls_push_complex(lua_State *L, ls_scalar re, ls_scalar im);

/* Whether the value is one of those, a complex matrix, or a list that holds any of them. */
extern bool (*ls_is_general)(lua_State *L, int index);

/* Pushes the function of that name in core.general. */
void ls_push_general(lua_State *L, const char *name);

/* Has it take over the running call, and gives the number of its results. */
int ls_defer(lua_State *L, const char *name);

#endif
