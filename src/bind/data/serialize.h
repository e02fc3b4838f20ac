/* Lua values to bytes, and back. docs/formats.md describes the bytes. */
#ifndef LS_SERIALIZE_H
#define LS_SERIALIZE_H

#include <lua.h>
#include <stddef.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the bytes are little-endian");

/* Both directions find these on the stack, and drop what lies above them. The function CONVERT
 * deals with what is not plain data. KNOWN, which may be nil, has the objects that both sides
 * have: their numbers by object for writing, and the objects by number for reading. */
enum { LS_SERIAL_VALUE = 1, LS_SERIAL_CONVERT, LS_SERIAL_KNOWN };

typedef struct {
  char *bytes;
  size_t size, capacity;
} ls_bytes;

/* Appends the value. If the bytes outgrow their room they move to a block on the stack. */
void ls_serialize(lua_State *L, ls_bytes *out);

/* Pushes the value that these bytes are, all of them, or raises. */
void ls_deserialize(lua_State *L, const char *bytes, size_t size);

#endif
