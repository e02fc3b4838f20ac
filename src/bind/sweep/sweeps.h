/* The parts of core.sweeps. Each adds its functions to the table on top of the stack. */
#ifndef LS_SWEEPS_H
#define LS_SWEEPS_H

#include <lua.h>

void ls_open_sweep_records(lua_State *L);

/* Under an MPI launcher this joins the job, and adds the field `ranks`. */
void ls_open_sweep_ranks(lua_State *L);

#endif
