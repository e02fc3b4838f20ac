/* All that the recorder knows of the inside of Lua 5.4, whose bytecode is fixed for that version.
 */
#ifndef LS_BYTECODE_H
#define LS_BYTECODE_H

#include <lua.h>
#include <stdbool.h>
#include <stdint.h>

#if LUA_VERSION_NUM != 504
#error "the recorder reads the instructions of Lua 5.4"
#endif

/* Those that can treat a recorded number wrongly, or change something, without a metamethod. */
enum {
  LS_OP_SETUPVAL = 10,
  LS_OP_GETTABLE = 12,
  LS_OP_SETTABUP = 15,
  LS_OP_SETTABLE,
  LS_OP_SETI,
  LS_OP_SETFIELD,
  LS_OP_EQ = 57,
  LS_OP_EQK = 60,
  LS_OP_EQI,
  LS_OP_CALL = 68,
  LS_OP_TAILCALL,
  LS_OP_FORPREP = 74
};

/* In a hook, register r is at the stack index r + 1. */
typedef struct {
  int opcode, a, b, c;
} ls_bytecode;

enum { LS_SIGNED_OFFSET = 127 };

/* The instruction that is about to run, in a count hook. */
static inline ls_bytecode ls_next_instruction(const lua_Debug *event) {
  /* The start of Lua's CallInfo. */
  const struct {
    void *function, *top, *previous, *next;
    const uint32_t *after;
  } *call = (const void *)event->i_ci;
  uint32_t word = call->after[-1];
  return (ls_bytecode){(int)(word & 0x7f), (int)(word >> 7 & 0xff), (int)(word >> 16 & 0xff),
                       (int)(word >> 24)};
}

/* Pushes a constant of the function that the hook is in. */
void ls_push_constant(lua_State *L, lua_Debug *event, int index);

void ls_open_bytecode(lua_State *L);

#endif
