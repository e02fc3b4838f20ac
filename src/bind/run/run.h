/* A run as an object, for the files that give it methods. */
#ifndef LS_BIND_RUN_H
#define LS_BIND_RUN_H

#include "bind/record/program.h"
#include "step/run.h"

/* Its user values, after the first for its memory. */
enum { LS_STEPPER_VALUE = 2, LS_FUNCTIONS_VALUE, LS_WATCH_VALUE, LS_JUMPS_VALUE };
enum { LS_RUN_VALUES = LS_JUMPS_VALUE };

typedef struct {
  const ls_type *type;
  ls_run run;
  ls_kind kind;
  bool busy;
} ls_run_object;

/* The run at index 1. The second marks it as busy, until ls_leave_run. */
ls_run_object *ls_check_idle(lua_State *L);
ls_run_object *ls_enter_run(lua_State *L);

/* Pushes the name of the status, and what lies behind a failure or a doubt. */
int ls_leave_run(lua_State *L, ls_run_object *self, ls_status status);

/* Pushes an object to own functions that the run will replace together. */
ls_owned_arena ls_push_owner(lua_State *L);

/* Each adds to the table on top of the stack. */
void ls_add_engine_methods(lua_State *L);
void ls_add_event_methods(lua_State *L);
void ls_add_tangent_methods(lua_State *L);

#endif
