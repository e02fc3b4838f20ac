/* A signal handler may only set flags and a hook. The hook acts at Lua's next instruction, unless a
 * C loop has seen the flag first. */
#include "bind/base/error.h"
#include "host/host.h"
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

/* A hook belongs to one coroutine, so the host has to know which one is running. */
static lua_State *volatile running;
static volatile sig_atomic_t output_closed;
static lua_CFunction stock_resume;

static void act(lua_State *L, lua_Debug *event) {
  (void)event;
  lua_sethook(L, NULL, 0, 0);
  if (output_closed)
    exit(EXIT_FAILURE);
  ls_poll(L);
}

static void arm(void) {
  lua_State *L = running;
  if (L && (ls_interrupted || output_closed))
    lua_sethook(L, act, LUA_MASKCALL | LUA_MASKRET | LUA_MASKLINE | LUA_MASKCOUNT, 1);
}

static void switch_to(lua_State *L) {
  running = L;
  arm();
}

/* Any other broken pipe makes the write fail, and its caller reports that. */
static void on_signal(int number) {
  int saved = errno;
  struct pollfd output = {.fd = STDOUT_FILENO};
  if (number == SIGINT)
    ls_interrupted = 1;
  else if (poll(&output, 1, 0) > 0)
    output_closed = 1;
  arm();
  errno = saved;
}

bool ls_output_is_closed(void) { return output_closed; }

static int resume(lua_State *L) {
  luaL_checktype(L, 1, LUA_TTHREAD);
  switch_to(lua_tothread(L, 1));
  int count = stock_resume(L);
  switch_to(L);
  return count;
}

static int resume_wrapped(lua_State *L) {
  lua_State *coroutine = lua_tothread(L, lua_upvalueindex(1));
  lua_pushvalue(L, lua_upvalueindex(1));
  lua_insert(L, 1);
  int count = resume(L);
  if (lua_toboolean(L, -count))
    return count - 1;
  /* As Lua's own: a failure closes the coroutine's variables, which may change the error. */
  if (lua_status(coroutine) > LUA_YIELD) {
    lua_resetthread(coroutine);
    lua_xmove(coroutine, L, 1);
  }
  if (lua_type(L, -1) == LUA_TSTRING) {
    luaL_where(L, 1);
    lua_insert(L, -2);
    lua_concat(L, 2);
  }
  return lua_error(L);
}

static int wrap(lua_State *L) {
  luaL_checktype(L, 1, LUA_TFUNCTION);
  lua_State *coroutine = lua_newthread(L);
  lua_pushvalue(L, 1);
  lua_xmove(L, coroutine, 1);
  lua_pushcclosure(L, resume_wrapped, 1);
  return 1;
}

void ls_watch_signals(lua_State *L) {
  static const luaL_Reg replacements[] = {{"resume", resume}, {"wrap", wrap}, {NULL, NULL}};
  lua_getglobal(L, "coroutine");
  lua_getfield(L, -1, "resume");
  stock_resume = lua_tocfunction(L, -1);
  lua_pop(L, 1);
  luaL_setfuncs(L, replacements, 0);
  lua_pop(L, 1);

  running = L;
  /* Without SA_RESTART, so that Ctrl-C also ends a read that is waiting. */
  struct sigaction action = {.sa_handler = on_signal};
  sigemptyset(&action.sa_mask);
  sigaction(SIGINT, &action, NULL);
  sigaction(SIGPIPE, &action, NULL);
}

void ls_unwatch_signals(void) { running = NULL; }
