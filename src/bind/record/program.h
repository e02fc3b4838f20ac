/* Compiled records and Lua callbacks, as the functions that steppers call. */
#ifndef LS_BIND_PROGRAM_H
#define LS_BIND_PROGRAM_H

#include "bind/matrix/matrix.h"
#include "eval/enclosure.h"
#include "step/linear.h"

/* How a callback is called, and what it gives: `leading` outputs with the stated sizes, and then
 * single numbers up to `total` numbers in all. It gets t, h, y and the column of y that that is.
 * With `rows` = 0 the y is nil. */
typedef struct {
  int rows, total;
  int leading, sizes[3];
  const ls_matrix *parameters; /* as ls_parameters has them, or NULL */
} ls_signature;

/* The program, action or Lua function at `index`, kept alive by the arena's owner. Only a program
 * can be wide, and one with a very large register file is not. */
ls_function *ls_to_function(lua_State *L, int index, ls_signature signature, bool wide,
                            ls_owned_arena *arena);

/* The program at `index` as a narrow function that lives as long as it does, or NULL. A callback
 * with one result may give such a program after it, and must then keep it alive. From there on the
 * callback is asked only where the program is not finite. */
ls_function *ls_test_function(lua_State *L, int index);

/* Reads t, h, y and the parameters, from `index` on, as the inputs of a program. */
void ls_read_point(lua_State *L, int index, int rows, int parameters, double *inputs);

/* The plan at `index`, or NULL if there is something else. */
const ls_linear_plan *ls_test_plan(lua_State *L, int index);

const ls_enclosure *ls_test_enclosure(lua_State *L, int index);

/* Callbacks run in this state; set it before calling a function. */
extern lua_State *ls_callback_state;

ls_function *ls_new_callback(lua_State *L, int index, ls_signature signature, ls_arena *arena);
void ls_open_callbacks(lua_State *L);

/* Pushes what the latest callback that failed raised. */
void ls_push_callback_error(lua_State *L);

#endif
