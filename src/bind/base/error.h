/* Errors that name the user's line, whichever part of the library raises them. */
#ifndef LS_ERROR_H
#define LS_ERROR_H

#include <lauxlib.h>
#include <lua.h>
#include <signal.h>
#include <stdbool.h>

/* The start of the chunk name of every library module. */
#define LS_LIBRARY_CHUNK "=[liestep] "

/* Set by a signal handler; whoever acts on it clears it. */
extern volatile sig_atomic_t ls_interrupted;

/* lua/liestep/base/errors.lua says what each means. */
typedef enum {
  LS_USAGE_ERROR,
  LS_NUMERICAL_ERROR,
  LS_FILE_ERROR,
  LS_INTERRUPTION,
  LS_FOREIGN_ERROR
} ls_error_kind;

/* Pushes "file:line: " for the innermost call that is the user's own, or "". */
void ls_push_user_line(lua_State *L);

/* These take lua_pushfstring's formats. A refusal is a numerical failure that a smaller step may
 * avoid, such as an overflow or a singular matrix. */
_Noreturn void ls_raise(lua_State *L, const char *format, ...);
_Noreturn void ls_refuse(lua_State *L, const char *format, ...);

/* Raises "<what>: expected <expected>, got <the value at index>". */
_Noreturn void ls_raise_type(lua_State *L, int index, const char *what, const char *expected);

/* Pushes and returns a few words on a value, such as "a 2x3 matrix". */
const char *ls_describe(lua_State *L, int index);

/* The kind of the error at `index`. It needs no memory. */
ls_error_kind ls_kind_of_error(lua_State *L, int index);

/* Raises "interrupted!" if Ctrl-C is pending. */
void ls_poll(lua_State *L);

#endif
