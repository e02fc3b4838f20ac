/* A table that is read by a recorded key, as one operation of the record. */
#ifndef LS_TABLE_H
#define LS_TABLE_H

#include "bind/scalar/scalar.h"

typedef struct {
  double key, value;
  bool is_number; /* else it holds something that the record cannot */
} ls_table_entry;

/* Pushes a table, whose entries the caller fills in, in any order. */
ls_table_entry *ls_new_table(lua_State *L, size_t count);

/* Reads the table on top of the stack, and pops it. A guard holds the key to a number, to anything
 * else, or to nothing, as it finds now. Only for a number does the result mean something. */
ls_scalar ls_look_up(lua_State *L, ls_scalar key);

#endif
