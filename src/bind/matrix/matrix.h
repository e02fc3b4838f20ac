/* Matrices and vectors as Lua sees them. */
#ifndef LS_MATRIX_H
#define LS_MATRIX_H

#include "bind/scalar/scalar.h"

/* A covector is a transposed vector: a 1 x n matrix whose product with a vector is a number. */
typedef enum { LS_MATRIX, LS_VECTOR, LS_COVECTOR } ls_kind;

typedef struct ls_matrix {
  const ls_type *type;
  int rows, cols;
  ls_kind kind;
  /* While recording `serial` lasts: the matrix as a node, or as a draft of its entries among the
   * tape's operands, or both. */
  ls_node node;
  int draft;
  uint64_t serial;
  uint64_t epoch;       /* in which it was made */
  struct ls_matrix *im; /* the imaginary part, which makes the rest the real part; or NULL */
  double data[];
} ls_matrix;

/* A matrix gets the second type with its imaginary part, so that no real function takes it. */
extern const ls_type ls_matrix_type, ls_complex_matrix_type;

static inline ls_matrix *ls_test_matrix(lua_State *L, int index) {
  return ls_test(L, index, &ls_matrix_type);
}

/* Those with `any` in their names take a complex matrix too. */
static inline ls_matrix *ls_test_any(lua_State *L, int index) {
  ls_matrix *m = ls_test_matrix(L, index);
  return m ? m : ls_test(L, index, &ls_complex_matrix_type);
}
static inline int ls_size(const ls_matrix *m) { return m->rows * m->cols; }
static inline bool ls_is_recorded(const ls_matrix *m) { return ls_is_live(m->serial); }

/* These push the new matrix. The first leaves its entries undefined. */
ls_matrix *ls_new_matrix(lua_State *L, lua_Integer rows, lua_Integer cols, ls_kind kind);
ls_matrix *ls_new_zeros(lua_State *L, lua_Integer rows, lua_Integer cols, ls_kind kind);
ls_matrix *ls_new_copy(lua_State *L, ls_matrix *m);
ls_matrix *ls_new_from(lua_State *L, int rows, int cols, ls_kind kind, const double *entries);
ls_matrix *ls_new_identity(lua_State *L, int n);

/* These convert a list, a list of rows, a row or a sparse matrix, and replace it on the stack. */
ls_matrix *ls_check_any(lua_State *L, int index, const char *what);
ls_matrix *ls_check_matrix(lua_State *L, int index, const char *what);
ls_matrix *ls_check_square(lua_State *L, int index, const char *what);
ls_matrix *ls_check_finite_square(lua_State *L, int index, const char *what);
ls_matrix *ls_check_vector(lua_State *L, int index, const char *what);

/* Memory for one kernel: nothing may run between taking it and finishing with it. If it has to be
 * allocated, it goes below the top of the stack. */
double *ls_workspace(lua_State *L, size_t count);

/* The entries, for a use that cannot be recorded; see ls_fix. */
const double *ls_plain_entries(lua_State *L, const ls_matrix *m);

/* The row-major index of the first entry that is not finite, or -1. */
int ls_first_not_finite(const ls_matrix *m);

ls_scalar ls_get_entry(lua_State *L, const ls_matrix *m, int index);
void ls_set_entry(lua_State *L, ls_matrix *m, int index, ls_scalar value);
ls_node ls_matrix_node(lua_State *L, ls_matrix *m); /* never an array */
void ls_bind_node(lua_State *L, ls_matrix *m, ls_node node);

/* Whether operations on a vector of this length are recorded on arrays. */
bool ls_stays_whole(lua_State *L, const ls_matrix *m, int length);

/* The node that it has, which may be an array. */
ls_node ls_own_node(lua_State *L, ls_matrix *m);

/* An array for it, or the scalar that it repeats. ls_bind_array takes either. */
ls_node ls_array_node(lua_State *L, ls_matrix *m);
void ls_bind_array(lua_State *L, ls_matrix *m, ls_node node);

/* The nodes of the values from `first` to the top, in scratch memory: one for a number or a
 * matrix, and one for each entry of a vector. The second leaves an array whole. */
ls_nodes ls_value_nodes(lua_State *L, int first);
ls_nodes ls_root_nodes(lua_State *L, int first);

/* Pushes the result of an operation on numbers, entry by entry. The operands are at the indices
 * from 1 to `count`: numbers, and vectors or matrices of one shape. */
void ls_push_entrywise(lua_State *L, ls_op op, int elementary, int count, const char *what);

/* Pushes a copy of the row that the value at `index` refers to, or nothing if it is no row. It may
 * be complex, as may the matrix that the second gives. */
ls_matrix *ls_push_row_copy(lua_State *L, int index);
const ls_matrix *ls_matrix_of_row(lua_State *L, int index);

/* Pushes the imaginary part of the matrix at `index`, which gets one of zeros if it is real. */
ls_matrix *ls_push_imaginary_part(lua_State *L, int index);

/* Pops a real matrix that nothing else has, and makes it that part. */
void ls_set_imaginary_part(lua_State *L, int index);

ls_matrix *ls_push_copy_of_any(lua_State *L, int index);
void ls_push_any_entry(lua_State *L, const ls_matrix *m, int index);

/* While a method's formula works on operators of this size, so do ls.eye, ls.zeros and ls.J. */
extern int ls_operator_size;

/* Adds methods or operators to matrices and their rows. */
void ls_add_methods(lua_State *L, const luaL_Reg *methods);

void ls_open_balancing(lua_State *L);

/* A Lua function that others build on. */
int ls_matrix_inverse(lua_State *L);

#endif
