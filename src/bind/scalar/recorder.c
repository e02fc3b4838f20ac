#include "bind/scalar/recorder.h"
#include "base/bounds.h"
#include "bind/module.h"
#include "tape/array.h"
#include "tape/elementary.h"
#include <math.h>
#include <stdio.h>

ls_recorder *ls_current;
uint64_t ls_epoch;
void (*ls_before_entry_changes)(lua_State *L, int index);

enum { ANCHORS = 2 };

static const ls_type recording_type = {"recording"};

/* The registry maps each recording's address to its object under this key, weakly. */
static const char objects_key;

/* An inner recording would take the value for a constant. One that is suspended means it to. */
bool ls_is_live_slowly(uint64_t serial) {
  bool is_meant = false;
  for (ls_recorder *r = ls_current; r; r = r->outer) {
    if (r->serial == serial && !is_meant && !r->obstacle[0])
      (void)snprintf(r->obstacle, sizeof r->obstacle, "it makes a problem from its own arguments");
    is_meant |= !r->recording;
  }
  return false;
}

ls_tape *ls_tape_of(lua_State *L) {
  if (!ls_current || !ls_current->recording)
    ls_raise(L, "nothing is being recorded");
  ls_current->L = L;
  return &ls_current->recording->tape;
}

void ls_give_up(lua_State *L, const char *what) {
  ls_push_user_line(L);
  if (!ls_current->obstacle[0])
    (void)snprintf(ls_current->obstacle, sizeof ls_current->obstacle, "%s%s", lua_tostring(L, -1),
                   what);
  ls_raise(L, "%s", what);
}

static void fail(const char *message) { ls_give_up(ls_current->L, message); }

void ls_guard(lua_State *L, ls_node condition, bool holds) {
  ls_tape *tape = ls_tape_of(L);
  /* Where a formula has folded to another value than the call got, as x - x does, the call rules.
   */
  if (ls_op_of(tape, condition) == LS_NUMBER)
    return;
  ls_current->recording->mixes_halves |=
      !ls_current->is_derived && (ls_depends(tape, condition) & LS_ON_STATE) == LS_ON_STATE;
  tape->domain =
      ls_select(tape, condition, holds ? tape->domain : LS_ZERO, holds ? LS_ZERO : tape->domain);
}

/* Lines past the last share its place in the list. */
static ls_line *line_here(lua_State *L, ls_recording *recording) {
  ls_push_user_line(L);
  int k = 1;
  while (k < recording->line_count && strcmp(recording->lines[k].place, lua_tostring(L, -1)) != 0)
    k++;
  if (k == recording->line_count && k < LS_MOST_LINES) {
    recording->lines[recording->line_count++] = (ls_line){.number = LS_ZERO};
    (void)snprintf(recording->lines[k].place, sizeof recording->lines[k].place, "%s",
                   lua_tostring(L, -1));
  }
  lua_pop(L, 1);
  return &recording->lines[k < LS_MOST_LINES ? k : k - 1];
}

/* No two sums of these weights are equal by design. */
static double weight_of(double count) {
  double product = 0.7548776662466927 * count * count;
  return 1 + (product - floor(product));
}

/* Arrays of many lengths share few lists of weights. */
static ls_node weighted_total(ls_tape *tape, ls_node array) {
  const ls_scratch *mark = tape->scratch;
  int rows = ls_at(tape, array).rows, count = 2 << (31 - __builtin_clz(rows));
  double *weights = ls_tape_scratch(tape, count, sizeof(double));
  for (int i = 0; i < count; i++)
    weights[i] = weight_of(i + 1);
  ls_node list = ls_fill(tape, ls_tape_intern_constant(tape, count, 1, weights), rows);
  ls_tape_release(tape, mark);
  return ls_total(tape, ls_multiply(tape, array, list));
}

void ls_note_piece(lua_State *L, ls_node node, double value) {
  ls_tape *tape = ls_tape_of(L);
  ls_recording *recording = ls_current->recording;
  unsigned depends = ls_depends(tape, node);
  recording->has_jumps |= !ls_current->is_derived && depends & LS_ON_STATE;
  if (!ls_current->keeps_lines || !(depends & (LS_ON_STATE | LS_ON_TIME)))
    return;
  if (ls_is_array(ls_at(tape, node)))
    node = weighted_total(tape, node);
  ls_line *line = depends & LS_ON_STATE ? line_here(L, recording) : recording->lines;
  double weight = weight_of(++line->decisions);
  line->value += isfinite(value) ? weight * value : 0;
  if (ls_current->is_pointwise)
    return;
  ls_node is_finite =
      ls_call(tape, LS_LESS, ls_call(tape, LS_ABS, node, LS_ZERO), ls_number(tape, INFINITY));
  if (ls_op_of(tape, node) != LS_CALL || ls_at(tape, node).detail < LS_LESS)
    node = ls_select(tape, is_finite, node, LS_ZERO);
  line->number = ls_add(tape, line->number, ls_multiply(tape, ls_number(tape, weight), node));
}

void ls_push_anchors(lua_State *L, const ls_recording *recording) {
  lua_rawgetp(L, LUA_REGISTRYINDEX, &objects_key);
  lua_rawgetp(L, -1, recording);
  if (lua_getiuservalue(L, -1, ANCHORS) == LUA_TNIL) {
    lua_pop(L, 1);
    lua_newtable(L);
    lua_pushvalue(L, -1);
    lua_setiuservalue(L, -3, ANCHORS);
  }
  lua_replace(L, -3);
  lua_pop(L, 1);
}

void ls_keep_with_tape(lua_State *L) {
  ls_push_anchors(L, ls_current->recording);
  lua_insert(L, -2);
  lua_pushboolean(L, true);
  lua_rawset(L, -3);
  lua_pop(L, 1);
}

ls_recording *ls_new_recording(lua_State *L, int rows, int parameters) {
  ls_recording *self = ls_new(L, &recording_type, sizeof *self, ANCHORS);
  *self = (ls_recording){
      &recording_type,
      .tape = {.rows = rows, .parameters = parameters, .most_nodes = LS_MAX_NODES, .fail = fail}};
  lua_rawgetp(L, LUA_REGISTRYINDEX, &objects_key);
  lua_pushvalue(L, -2);
  lua_rawsetp(L, -2, self);
  lua_pop(L, 1);
  return self;
}

ls_recording *ls_check_recording(lua_State *L, int index) {
  return ls_check(L, index, &recording_type);
}

static int release(lua_State *L) {
  ls_recording *recording = ls_check_recording(L, 1);
  if (!ls_current || ls_current->recording != recording)
    ls_tape_free(&recording->tape);
  return 0;
}

void ls_open_recorder(lua_State *L) {
  ls_define(L, &recording_type, (const luaL_Reg[]){{"__gc", release}, {NULL, NULL}});
  ls_define_weak_table(L, &objects_key, "v");
}
