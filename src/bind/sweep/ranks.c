/* Messages between the ranks of an MPI job. */
#include "sweep/ranks.h"
#include "bind/base/error.h"
#include "bind/module.h"
#include <limits.h>
#include <stdlib.h>

static const ls_ranks *ranks;

/* send(to, tag, bytes) */
static int send_message(lua_State *L) {
  size_t size;
  const char *bytes = luaL_checklstring(L, 3, &size);
  luaL_argcheck(L, size <= INT_MAX, 3, "too long");
  ranks->send((int)luaL_checkinteger(L, 1), (int)luaL_checkinteger(L, 2), bytes, (int)size);
  return 0;
}

/* receive(wait) gives the tag, the bytes and the sender of a message, or nothing. */
static int receive(lua_State *L) {
  ls_envelope envelope;
  ls_poll(L);
  if (!ranks->probe(lua_toboolean(L, 1), &envelope))
    return 0;
  luaL_Buffer buffer;
  lua_pushinteger(L, envelope.tag);
  ranks->receive(envelope, luaL_buffinitsize(L, &buffer, envelope.size));
  luaL_pushresultsize(&buffer, envelope.size);
  lua_pushinteger(L, envelope.source);
  return 3;
}

static int silence(lua_State *L) {
  return lua_pushstring(L, ranks->silence()) ? 1 : luaL_fileresult(L, false, NULL);
}

static int speak(lua_State *L) {
  (void)L;
  ranks->speak();
  return 0;
}

static void join(lua_State *L, int rank, int size) {
  const char *reason;
  ranks = ls_join_ranks(&reason);
  if (ranks && ranks->size == size)
    return;
  /* Rank 0 says why, and fails the job. A failure here could get it killed before it has spoken. */
  if (rank > 0)
    exit(EXIT_SUCCESS);
  reason = ranks ? "the launcher does not belong to the MPI that liestep was built with" : reason;
  ranks = NULL;
  luaL_error(L,
             "started as %d MPI ranks, but without MPI support: %s. Install Open MPI "
             "(libopenmpi-dev) and build liestep again, or set LIESTEP_MPI=off to run %d separate "
             "copies",
             size, reason, size);
}

void ls_open_sweep_ranks(lua_State *L) {
  static const luaL_Reg functions[] = {{"send", send_message},
                                       {"receive", receive},
                                       {"silence", silence},
                                       {"speak", speak},
                                       {NULL, NULL}};
  int rank, size = ls_launched_ranks(&rank);
  if (size == 0)
    ls_warn_of_separate_tasks();
  if (size > 1 && !ranks)
    join(L, rank, size);
  if (!ranks)
    return;
  luaL_newlib(L, functions);
  lua_pushinteger(L, ranks->rank);
  lua_setfield(L, -2, "rank");
  lua_pushinteger(L, ranks->size);
  lua_setfield(L, -2, "size");
  lua_pushinteger(L, ranks->neighbours);
  lua_setfield(L, -2, "neighbours");
  lua_setfield(L, -2, "ranks");
}
