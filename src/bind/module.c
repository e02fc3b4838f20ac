#include "bind/module.h"
#include "base/arithmetic.h"
#include "base/bounds.h"
#include "bind/record/bytecode.h"
#include "bind/record/trace.h"
#include "eval/machine.h"
#include <gsl/gsl_errno.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

void openblas_set_num_threads(int count);

static void open_parts(lua_State *L) {
  ls_open_errors(L);
  ls_open_recorder(L);
  ls_open_scalars(L);
  ls_open_math(L);
  ls_open_matrices(L);
  ls_open_constructors(L);
  ls_open_arithmetic(L);
  ls_open_reductions(L);
  ls_open_matrix_functions(L);
  ls_open_eigen(L);
  ls_open_sparse(L);
  ls_open_actions(L);
  ls_open_general(L);
  ls_open_dispatch(L);
  ls_open_recording(L);
  ls_open_formulas(L);
  ls_open_programs(L);
  ls_open_samples(L);
  ls_open_splines(L);
  ls_open_zeros(L);
  ls_open_kepler(L);
  ls_declare_all_pure(L);
  ls_open_bytecode(L);
  ls_open_standard(L);
  ls_open_steppers(L);
  ls_open_runs(L);
  ls_open_locale(L);
  ls_open_files(L);
  ls_open_rows(L);
  ls_open_csv(L);
  ls_open_npy(L);
  ls_open_market(L);
  ls_open_serialization(L);
  ls_open_inspection(L);
  ls_open_plots(L);
  lua_newtable(L);
  ls_open_sweep_entries(L);
  ls_open_sweep_workers(L);
  ls_open_sweep_ranks(L);
  lua_setfield(L, -2, "sweeps");
}

/* LIESTEP_ISA names an instruction set that is not to be exceeded, by us or by OpenBLAS. */
static void choose_isa(lua_State *L) {
  const char *wanted = getenv("LIESTEP_ISA");
  ls_active_isa = ls_best_isa();
  if (!wanted || !*wanted)
    return;
  for (ls_isa isa = LS_PLAIN; isa < LS_ISA_COUNT; isa++)
    if (strcmp(wanted, ls_isa_names[isa]) == 0) {
      ls_active_isa = isa < ls_active_isa ? isa : ls_active_isa;
      ls_pin_blas(ls_active_isa);
      return;
    }
  luaL_error(L, "LIESTEP_ISA: expected plain, avx2 or avx512, got \"%s\"", wanted);
}

static void choose_evaluator(lua_State *L, const char *wanted) {
  for (ls_evaluator e = LS_INTERPRETER; e <= LS_CHEAPEST; e++)
    if (strcmp(wanted ? wanted : "", ls_evaluator_names[e]) == 0) {
      ls_chosen_evaluator = e;
      return;
    }
  luaL_error(L, "LIESTEP_EVALUATOR: expected interpreter, arrays or \"machine code\", got \"%s\"",
             wanted);
}

/* evaluator(name) does what LIESTEP_EVALUATOR does. It gives the count of compilations so far. */
static int set_evaluator(lua_State *L) {
  choose_evaluator(L, lua_tostring(L, 1));
  lua_pushinteger(L, ls_compilations);
  return 1;
}

static int wall_clock(lua_State *L) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  lua_pushnumber(L, (double)now.tv_sec + 1e-9 * (double)now.tv_nsec);
  return 1;
}

/* Whether progress can be drawn: the standard error is a terminal. */
static int has_terminal(lua_State *L) {
  lua_pushboolean(L, isatty(STDERR_FILENO));
  return 1;
}

static void set_limits(lua_State *L) {
  static const struct {
    const char *name;
    lua_Integer value;
  } limits[] = {{"entries", LS_MAX_ENTRIES},   {"square", LS_MAX_SQUARE},
                {"lines", LS_MOST_LINES},      {"stages", LS_MAX_STAGES},
                {"substeps", LS_MAX_SUBSTEPS}, {"steps", LS_MAX_STEPS}};
  lua_newtable(L);
  for (size_t i = 0; i < sizeof limits / sizeof *limits; i++) {
    lua_pushinteger(L, limits[i].value);
    lua_setfield(L, -2, limits[i].name);
  }
  lua_setfield(L, -2, "limits");
}

static int load_embedded(lua_State *L) {
  const ls_library_module *module = lua_touserdata(L, lua_upvalueindex(1));
  if (luaL_loadbufferx(L, module->code, module->length, module->name, "b") != LUA_OK)
    return lua_error(L);
  lua_pushvalue(L, lua_upvalueindex(2));
  lua_setupvalue(L, -2, 1);
  lua_call(L, 0, 1);
  return 1;
}

static int open_core(lua_State *L) {
  lua_newtable(L);
  open_parts(L);
  set_limits(L);
  ls_declare_pure(load_embedded);
  lua_pushcfunction(L, wall_clock);
  lua_setfield(L, -2, "clock");
  lua_pushcfunction(L, set_evaluator);
  lua_setfield(L, -2, "evaluator");
  lua_pushcfunction(L, has_terminal);
  lua_setfield(L, -2, "has_terminal");
  lua_pushstring(L, ls_isa_names[ls_active_isa]);
  lua_setfield(L, -2, "isa");
  lua_pushstring(L, ls_arithmetic());
  lua_setfield(L, -2, "arithmetic");
  lua_pushliteral(L, LS_VERSION);
  lua_setfield(L, -2, "version");
  return 1;
}

/* Replaces the table on top of the stack with a copy. */
static void copy_table(lua_State *L) {
  lua_newtable(L);
  lua_insert(L, -2);
  for (lua_pushnil(L); lua_next(L, -2);) {
    lua_pushvalue(L, -2);
    lua_insert(L, -2);
    lua_rawset(L, -5);
  }
  lua_pop(L, 1);
}

/* The library has its own copy of the globals, so that a script may call a variable `error`, and of
 * `math`, which under stock Lua takes no recorded values. */
static void push_environment(lua_State *L) {
  lua_pushglobaltable(L);
  copy_table(L);
  if (lua_getfield(L, -1, "math") == LUA_TTABLE) {
    copy_table(L);
    ls_install_math(L);
  }
  lua_setfield(L, -2, "math");
}

int luaopen_liestep(lua_State *L) {
  static bool configured;
  if (!configured) {
    choose_isa(L);
    choose_evaluator(L, getenv("LIESTEP_EVALUATOR"));
    gsl_set_error_handler_off();
    /* The bits of a threaded product depend on the thread count. Sweeps use the other cores. */
    openblas_set_num_threads(1);
    configured = true;
  }
  push_environment(L);
  luaL_getsubtable(L, LUA_REGISTRYINDEX, LUA_PRELOAD_TABLE);
  lua_pushcfunction(L, open_core);
  lua_setfield(L, -2, "liestep.core");
  for (const ls_library_module *module = ls_library; module->name; module++) {
    lua_pushlightuserdata(L, (void *)module);
    lua_pushvalue(L, -3);
    lua_pushcclosure(L, load_embedded, 2);
    lua_setfield(L, -2, module->name);
  }
  lua_getfield(L, -1, "liestep.init");
  lua_call(L, 0, 1);
  return 1;
}
