/* The worker processes of a sweep. */
#include "bind/base/object.h"
#include "bind/module.h"
#include "bind/sweep/entries.h"
#include "sweep/ranks.h"
#include "sweep/worker.h"
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>

enum { MOST_WORKERS = 1024 };

typedef struct {
  const ls_type *type;
  ls_worker worker;
} handle;

static const ls_type worker_type = {"worker"};

static ls_worker *check_worker(lua_State *L, int index) {
  handle *self = ls_check(L, index, &worker_type);
  luaL_argcheck(L, self->worker.mailbox, index, "stopped");
  return &self->worker;
}

/* fork(serve) gives a worker, or nil and the cause. The new process calls serve(worker) and ends:
 * it never returns to the parent's callers. */
static int fork_worker(lua_State *L) {
  lua_settop(L, 1);
  handle *self = ls_new(L, &worker_type, sizeof *self, 0);
  pid_t pid = ls_worker_start(&self->worker);
  if (pid != 0)
    return pid > 0 ? 1 : luaL_fileresult(L, false, NULL);
  lua_pushvalue(L, 1);
  lua_pushvalue(L, 2);
  if (lua_pcall(L, 1, 0, 0) != LUA_OK)
    ls_worker_exit(EXIT_FAILURE);
  ls_worker_report(&self->worker, LS_WORKER_RETIRED);
  ls_worker_exit(EXIT_SUCCESS);
}

/* await(workers, milliseconds) returns early on news from one of them, or on a signal. */
static int await(lua_State *L) {
  struct pollfd sockets[MOST_WORKERS];
  ls_worker *workers[MOST_WORKERS];
  lua_Integer count = luaL_len(L, 1);
  luaL_argcheck(L, count >= 0 && count <= MOST_WORKERS, 1, "too many");
  for (int i = 0; i < count; i++) {
    lua_geti(L, 1, i + 1);
    workers[i] = check_worker(L, -1);
    sockets[i] = (struct pollfd){workers[i]->socket, POLLIN, 0};
    lua_pop(L, 1);
  }
  if (poll(sockets, count, (int)luaL_checkinteger(L, 2)) > 0)
    for (int i = 0; i < count; i++)
      workers[i]->has_news = sockets[i].revents != 0;
  ls_poll(L);
  return 0;
}

static int assign(lua_State *L) {
  ls_worker_assign(check_worker(L, 1),
                   (ls_range){luaL_checkinteger(L, 2), luaL_checkinteger(L, 3)});
  return 0;
}

/* collect(list) appends the entries that have come, and gives their count and the worker's state.
 * Ctrl-C could come between this call and the use of its results, so they are not among those. */
static int collect(lua_State *L) {
  static const char *const states[] = {"busy", "idle", "retired", "dead"};
  ls_worker *worker = check_worker(L, 1);
  ls_worker_state state;
  if (!ls_worker_collect(worker, &state))
    ls_raise(L, "not enough memory");
  int count;
  size_t bytes = ls_worker_entries(worker, &count);
  if (bytes > 0) {
    luaL_checktype(L, 2, LUA_TTABLE);
    lua_pushlstring(L, worker->inbox, bytes);
    lua_rawseti(L, 2, (lua_Integer)lua_rawlen(L, 2) + 1);
  }
  ls_worker_discard(worker, bytes);
  lua_pushinteger(L, count);
  lua_pushstring(L, states[state]);
  return 2;
}

static int cause_of_death(lua_State *L) {
  int status = check_worker(L, 1)->status;
  if (status == -1)
    lua_pushliteral(L, "ended");
  else if (WIFSIGNALED(status))
    lua_pushfstring(L, "died of signal %d (%s)", WTERMSIG(status), strsignal(WTERMSIG(status)));
  else
    lua_pushfstring(L, "exited with status %d", WEXITSTATUS(status));
  return 1;
}

static int stop(lua_State *L) {
  ls_worker_stop(&((handle *)ls_check(L, 1, &worker_type))->worker);
  return 0;
}

static int receive(lua_State *L) {
  ls_range range = ls_worker_receive(check_worker(L, 1));
  lua_pushinteger(L, range.first);
  lua_pushinteger(L, range.last);
  return 2;
}

/* send(index, value, convert, failed) */
static int send_entry(lua_State *L) {
  char room[LS_SMALL_ENTRY];
  ls_worker *worker = check_worker(L, 1);
  uint32_t index = luaL_checkinteger(L, 2);
  bool failed = lua_toboolean(L, 5);
  lua_settop(L, 4);
  lua_copy(L, 3, LS_SERIAL_VALUE);
  lua_copy(L, 4, LS_SERIAL_CONVERT);
  lua_settop(L, LS_SERIAL_CONVERT);
  ls_bytes entry = ls_make_entry(L, room, index, failed);
  ls_worker_send(worker, entry.bytes, entry.size);
  return 0;
}

static int rest(lua_State *L) {
  ls_worker_report(check_worker(L, 1), LS_WORKER_IDLE);
  return 0;
}

static int cores(lua_State *L) {
  lua_pushinteger(L, ls_usable_cores());
  return 1;
}

static int cores_lost_to_binding(lua_State *L) {
  lua_pushinteger(L, ls_cores_lost_to_binding());
  return 1;
}

void ls_open_sweep_workers(lua_State *L) {
  static const luaL_Reg methods[] = {
      {"assign", assign},   {"collect", collect}, {"cause_of_death", cause_of_death},
      {"stop", stop},       {"__gc", stop},       {"receive", receive},
      {"send", send_entry}, {"rest", rest},       {NULL, NULL}};
  static const luaL_Reg functions[] = {{"fork", fork_worker},
                                       {"await", await},
                                       {"cores", cores},
                                       {"cores_lost_to_binding", cores_lost_to_binding},
                                       {NULL, NULL}};
  ls_define(L, &worker_type, methods);
  luaL_setfuncs(L, functions, 0);
  lua_pushinteger(L, MOST_WORKERS);
  lua_setfield(L, -2, "most_workers");
}
