/* Compressed rows as an object that never changes. lua/liestep/algebra/operators.lua makes the
 * sparse matrices that users see of them. */
#ifndef LS_BIND_SPARSE_H
#define LS_BIND_SPARSE_H

#include "bind/matrix/matrix.h"
#include "linalg/numerical_range.h"

const ls_sparse *ls_check_sparse(lua_State *L, int index);

/* These are found once, and kept with the object. */
const ls_packed *ls_packed_of(lua_State *L, int index);
ls_rectangle ls_range_of(lua_State *L, int index, const double *units);

/* Pushes the matrix that `write` gives. */
typedef void ls_sparse_source(const void *context, ls_sparse_writer *out);
void ls_push_sparse(lua_State *L, lua_Integer rows, lua_Integer cols, ls_sparse_source *write,
                    const void *context);
void ls_push_sparse_of_dense(lua_State *L, int rows, int cols, const double *entries);

void ls_add_sparse_constructors(lua_State *L);

#endif
