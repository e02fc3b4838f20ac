/* The parts of the executable. What is easier said in Lua is in lua/liestep/host. */
#ifndef LS_HOST_H
#define LS_HOST_H

#include <lauxlib.h>
#include <lua.h>
#include <stdbool.h>

/* Pushes the function `name` of the module liestep.host.<module>. */
void ls_push_host_function(lua_State *L, const char *module, const char *name);

/* Calls the function under its arguments. An error is printed, leaves no results and gives false.
 */
bool ls_call_reporting(lua_State *L, int arguments, int results);

/* Prints "liestep: <message>" on the standard error. */
void ls_complain(const char *message);

/* Makes Ctrl-C an error in L and its coroutines, and a closed standard output a quiet exit. */
void ls_watch_signals(lua_State *L);
void ls_unwatch_signals(void);

/* Whether the reader of the standard output has gone, as `head` does. */
bool ls_output_is_closed(void);

void ls_reserve_blas_buffer(void);

void ls_run_repl(lua_State *L);

/* The line editor. `ls_read_line` pushes the line if it gives LS_LINE. `earlier` is the
 * unfinished entry that the line continues, or NULL. */
typedef enum { LS_LINE, LS_CANCELLED, LS_END_OF_INPUT } ls_reading;
void ls_open_editor(lua_State *L);
ls_reading ls_read_line(lua_State *L, const char *earlier);
void ls_remember(const char *entry);

#endif
