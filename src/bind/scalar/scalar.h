/* Numbers that are being recorded.
 *
 * A recorded number or matrix carries its real value beside its node, and every operation computes
 * both. So a recording is also an ordinary call, which takes the branches that the real one would.
 */
#ifndef LS_SCALAR_H
#define LS_SCALAR_H

#include "bind/scalar/recorder.h"

/* A number, with its node if it is being recorded and LS_NONE otherwise. */
typedef struct {
  double value;
  ls_node node;
} ls_scalar;

static inline ls_scalar ls_plain(double value) { return (ls_scalar){value, LS_NONE}; }

bool ls_to_scalar(lua_State *L, int index, ls_scalar *scalar);
ls_scalar ls_check_scalar(lua_State *L, int index, const char *what);
void ls_push_scalar(lua_State *L, ls_scalar scalar);
ls_node ls_scalar_node(lua_State *L, ls_scalar scalar);
ls_scalar ls_apply(lua_State *L, int elementary, ls_scalar a, ls_scalar b);

/* The same for any operation on two numbers. A node may be an array, whose value does not count. */
ls_scalar ls_operate(lua_State *L, ls_op op, int elementary, ls_scalar a, ls_scalar b);

/* Pushes an elementary function of the first arguments, of which one is a vector or a matrix. */
extern void (*ls_entrywise_call)(lua_State *L, int elementary, const char *what);

/* Whether the value is a recorded number, of this recording or of another. */
bool ls_is_symbol(lua_State *L, int index);

/* The outcome of LS_LESS, LS_AT_MOST or LS_EQUAL, which the record is then held to by a guard. */
bool ls_compare(lua_State *L, int comparison, ls_scalar a, ls_scalar b);

/* These are for a use that cannot be recorded. A value that changes only by steps is held where it
 * is by a guard, and any other ends the recording. */
double ls_fix(lua_State *L, ls_scalar scalar);
double ls_check_number(lua_State *L, int index, const char *what);
int ls_check_integer(lua_State *L, int index, const char *what, int least, int most);

/* Pushes a whole number as an integer, and any other as a float. */
void ls_push_number(lua_State *L, double value);

/* With a function on top of the stack, leaves there the one that a recording calls for it. */
void ls_substitute_function(lua_State *L);
void ls_add_substitute(lua_State *L, lua_CFunction original); /* takes it from the stack */

#endif
