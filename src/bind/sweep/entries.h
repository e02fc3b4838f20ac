#ifndef LS_ENTRIES_H
#define LS_ENTRIES_H

#include "bind/data/serialize.h"
#include <stdbool.h>
#include <stdint.h>

/* The room that an entry is first given. */
enum { LS_SMALL_ENTRY = 1024 };

/* Makes the entry of the value on the stack, where ls_serialize wants it. */
ls_bytes ls_make_entry(lua_State *L, char room[LS_SMALL_ENTRY], uint32_t index, bool failed);

#endif
