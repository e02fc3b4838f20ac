/* The parts of the module liestep.core. Each adds its functions to the table on top of the stack.
 */
#ifndef LS_MODULE_H
#define LS_MODULE_H

#include <lua.h>

#define LS_VERSION "0.1.0"

/* The Lua library, which the build embeds as bytecode. The list ends with a NULL name. */
typedef struct {
  const char *name, *code;
  size_t length;
} ls_library_module;

extern const ls_library_module ls_library[];

__attribute__((visibility("default"))) int luaopen_liestep(lua_State *L);

/* Makes the table `math` on top of the stack accept recorded values, as ls.math does. */
void ls_install_math(lua_State *L);

/* Gives a state from luaL_newstate a faster allocator. Only one thread may use it. */
void ls_recycle_blocks(lua_State *L);

void ls_open_errors(lua_State *L);
void ls_open_recorder(lua_State *L);
void ls_open_scalars(lua_State *L);
void ls_open_math(lua_State *L);
void ls_open_matrices(lua_State *L);
void ls_open_constructors(lua_State *L);
void ls_open_arithmetic(lua_State *L);
void ls_open_reductions(lua_State *L);
void ls_open_matrix_functions(lua_State *L);
void ls_open_eigen(lua_State *L);
void ls_open_sparse(lua_State *L);
void ls_open_actions(lua_State *L);
void ls_open_general(lua_State *L);
void ls_open_dispatch(lua_State *L);
void ls_open_recording(lua_State *L);
void ls_open_formulas(lua_State *L);
void ls_open_programs(lua_State *L);
void ls_open_steppers(lua_State *L);
void ls_open_runs(lua_State *L);
void ls_open_samples(lua_State *L);
void ls_open_splines(lua_State *L);
void ls_open_zeros(lua_State *L);
void ls_open_kepler(lua_State *L);
void ls_open_locale(lua_State *L);
void ls_open_files(lua_State *L);
void ls_open_rows(lua_State *L);
void ls_open_csv(lua_State *L);
void ls_open_npy(lua_State *L);
void ls_open_market(lua_State *L);
void ls_open_serialization(lua_State *L);
void ls_open_inspection(lua_State *L);
void ls_open_plots(lua_State *L);

/* The parts of core.sweeps. Under an MPI launcher the last joins the job, and adds `ranks`. */
void ls_open_sweep_entries(lua_State *L);
void ls_open_sweep_workers(lua_State *L);
void ls_open_sweep_ranks(lua_State *L);

#endif
