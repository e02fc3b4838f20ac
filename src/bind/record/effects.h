/* What a traced call changes in the state that was there before it, and putting that back. */
#ifndef LS_EFFECTS_H
#define LS_EFFECTS_H

#include "bind/matrix/matrix.h"

typedef struct ls_effects {
  struct ls_effects *outer;
  uint64_t epoch;  /* what was made in it or later is the call's own */
  int count;       /* of the entries of the log, which the registry holds under this address */
  bool has_output; /* it prints, or draws a random number */
  char first[200]; /* the first effect, in words, with its line */
} ls_effects;

void ls_begin_effects(lua_State *L, ls_effects *self);

/* Puts everything back. Gives whether anything had been changed. It raises no error. */
bool ls_end_effects(lua_State *L, ls_effects *self);

int ls_undo_effects(lua_State *L); /* the part of that which runs protected */

/* These are called before the change. The first two pop what they get on the stack. */
void ls_log_field(lua_State *L);                   /* table, key */
void ls_log_upvalue(lua_State *L, int index);      /* function */
void ls_log_bytes(lua_State *L, const char *what); /* userdata */
void ls_note_output(lua_State *L, const char *what);

/* Whether the table at `index` was there before the call. */
bool ls_is_older(lua_State *L, int index);

/* A variable is scratch if the function sets it before it reads it. To find that out, the first
 * replaces what the call left behind with a value that fails in any use, and pushes what the second
 * needs in order to judge another call, of which it is given the log. */
void ls_poison_effects(lua_State *L, const ls_effects *self);
bool ls_repeats_effects(lua_State *L, const ls_effects *first, const ls_effects *again, int finals);
bool ls_is_poison(lua_State *L, int index);

#endif
