/* The recording under way. */
#ifndef LS_RECORDER_H
#define LS_RECORDER_H

#include "bind/base/object.h"
#include "step/jumps.h"
#include "tape/tape.h"

/* Where the function decides by y or t which piece it is in: a line of the user's, and what the
 * decisions there add up to. */
typedef struct {
  char place[LUA_IDSIZE + 16];
  ls_node number;
  double value;
  int decisions;
} ls_line;

/* A tape as an object. Its second user value holds what the tape refers to. */
typedef struct {
  const ls_type *type;
  ls_tape tape;
  size_t reported; /* of its bytes, to the collector */
  ls_line *lines;  /* LS_MOST_LINES of them, or NULL if jumps are not looked for */
  int line_count;
  bool has_jumps;    /* some decision depends on y */
  bool mixes_halves; /* some guard depends on both q and p */
} ls_recording;

typedef struct ls_recorder {
  struct ls_recorder *outer;
  ls_recording *recording; /* NULL while recording is suspended */
  lua_State *L;
  uint64_t serial;
  const double *inputs;
  bool is_derived;   /* it only rearranges what is on the tape */
  bool is_pointwise; /* the record is for this point only */
  bool keeps_lines;
  bool has_branches;  /* a guard is more than a check for failure */
  int unknowns;       /* of the equations that are being recorded */
  char obstacle[256]; /* why the function cannot be recorded, or "" */
} ls_recorder;

/* The innermost one, or NULL. */
extern ls_recorder *ls_current;

bool ls_is_live_slowly(uint64_t serial);

/* Whether a value with this serial number belongs to the recording under way. */
static inline bool ls_is_live(uint64_t serial) {
  return serial && ls_current && (ls_current->serial == serial || ls_is_live_slowly(serial));
}

/* The tape of the recording under way, which raises its errors in L. */
ls_tape *ls_tape_of(lua_State *L);

/* Ends the recording, since the function does something that it cannot follow. */
_Noreturn void ls_give_up(lua_State *L, const char *what);

/* Narrows the record's domain to where a condition, which is 0 or 1, is as it is now. */
void ls_guard(lua_State *L, ls_node condition, bool holds);

/* Notes a number that tells apart the pieces on either side of a possible jump. */
void ls_note_piece(lua_State *L, ls_node node, double value);

/* Pushes the table that keeps alive what the recording's tape and programs refer to. */
void ls_push_anchors(lua_State *L, const ls_recording *recording);

/* Puts the value on top of the stack into that table of the recording under way, and pops it. */
void ls_keep_with_tape(lua_State *L);

/* Called before an entry of a matrix changes, with the matrix on top of the stack. */
extern void (*ls_before_entry_changes)(lua_State *L, int index);

/* Grows with each recording or isolated call, so it dates an object. */
extern uint64_t ls_epoch;

ls_recording *ls_new_recording(lua_State *L, int rows, int parameters);
ls_recording *ls_check_recording(lua_State *L, int index);

#endif
