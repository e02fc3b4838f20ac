/* Recording a Lua function.
 *
 * A recorded number or matrix carries its real value beside its node, and every operation computes
 * both. So a recording is also an ordinary call, and a value that a script keeps for later simply
 * becomes the number that it was. */
#ifndef LS_RECORDING_H
#define LS_RECORDING_H

#include "bind/base/object.h"
#include "tape/tape.h"

typedef struct ls_recording {
  const ls_type *type;
  ls_tape tape;
  lua_State *L;
  uint64_t serial;
  int inputs;
  bool pointwise;    /* valid at this point only, so branches are harmless */
  char spoiled[256]; /* why the record cannot be trusted, or "" */
  int depth;
} ls_recording;

/* The innermost recording under way, or NULL. */
extern ls_recording *ls_recorder;

static inline bool ls_is_live(uint64_t serial) {
  return ls_recorder && ls_recorder->serial == serial;
}

/* The tape of the recording under way, which raises its errors in L. */
ls_tape *ls_tape_of(lua_State *L);

/* Notes that the function did something that the record cannot follow; `deed` says what. */
void ls_spoil(lua_State *L, const char *deed);

/* Pushes the table of values that programs compiled from this recording must keep alive. */
void ls_push_recording_anchors(lua_State *L, bool create);

/* A number, with its node if it is being recorded and LS_NONE otherwise. */
typedef struct {
  double value;
  ls_node node;
} ls_scalar;

bool ls_to_scalar(lua_State *L, int index, ls_scalar *scalar);
ls_scalar ls_check_scalar(lua_State *L, int index, const char *what);
void ls_push_scalar(lua_State *L, ls_scalar scalar);
ls_node ls_scalar_node(lua_State *L, ls_scalar scalar);
ls_scalar ls_apply(lua_State *L, int elementary, ls_scalar a, ls_scalar b);

/* These two spoil the recording if the value is part of it. */
double ls_check_number(lua_State *L, int index, const char *what);
int ls_check_integer(lua_State *L, int index, const char *what, int least, int most);

static inline ls_scalar ls_plain(double value) { return (ls_scalar){value, LS_NONE}; }

#endif
