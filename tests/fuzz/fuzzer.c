/* Hands libFuzzer's inputs to the function that the script FUZZ_SCRIPT returns. An error that the
 * function lets out is a finding. Lines of Lua count as coverage, as branches of C do. */
#include "bind/base/error.h"
#include "bind/module.h"
#include <lualib.h>
#include <stdint.h>
#include <stdlib.h>

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length);

enum { COUNTERS = 1 << 14 };

__attribute__((section("__libfuzzer_extra_counters"))) static uint8_t counters[COUNTERS];

static lua_State *state;

/* Counts the step from one line to the next. Pairs of line numbers seldom recur in another file,
 * and asking for the file would take much of the time. */
static void count_line(lua_State *L, lua_Debug *event) {
  static uint32_t previous;
  (void)L;
  uint32_t line = (uint32_t)event->currentline * 2654435761U >> 16;
  counters[(line ^ previous >> 1) % COUNTERS]++;
  previous = line;
}

static void check(int status) {
  if (status != LUA_OK) {
    (void)fprintf(stderr, "%s\n", luaL_tolstring(state, -1, NULL));
    abort();
  }
}

int LLVMFuzzerInitialize(int *argc, char ***argv) {
  (void)argc;
  (void)argv;
  const char *script = getenv("FUZZ_SCRIPT");
  state = luaL_newstate();
  luaL_openlibs(state);
  luaL_requiref(state, "liestep", luaopen_liestep, 0);
  check(luaL_loadfile(state, script ? script : "FUZZ_SCRIPT is not set"));
  check(lua_pcall(state, 0, 1, 0));
  lua_sethook(state, count_line, LUA_MASKLINE, 0);
  return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length) {
  lua_pushvalue(state, -1);
  lua_pushlstring(state, (const char *)bytes, length);
  check(lua_pcall(state, 1, 0, 0));
  return 0;
}
