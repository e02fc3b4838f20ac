/* The operations of numbers, on every entry of a vector or a matrix. */
#include "bind/matrix/matrix.h"
#include "bind/module.h"
#include "tape/elementary.h"

/* A matrix, or else a number. */
typedef struct {
  ls_matrix *matrix;
  ls_scalar number;
} operand;

static ls_matrix *read_operands(lua_State *L, int count, const char *what, operand *operands) {
  ls_matrix *shape = NULL;
  for (int k = 0; k < count; k++) {
    if (ls_to_scalar(L, k + 1, &operands[k].number))
      continue;
    ls_matrix *m = operands[k].matrix = ls_check_matrix(L, k + 1, what);
    if (shape && (m->rows != shape->rows || m->cols != shape->cols))
      ls_raise(L, "%s: the shapes differ: %dx%d and %dx%d", what, shape->rows, shape->cols, m->rows,
               m->cols);
    shape = shape && shape->kind != LS_MATRIX ? shape : m;
  }
  return shape ? shape : ls_check_matrix(L, 1, what);
}

static void compute(ls_op op, int elementary, const operand *operands, ls_matrix *result) {
  const double *x[3];
  size_t stride[3];
  for (int k = 0; k < 3; k++) {
    x[k] = operands[k].matrix ? operands[k].matrix->data : &operands[k].number.value;
    stride[k] = operands[k].matrix != NULL;
  }
  for (size_t i = 0, size = ls_size(result); i < size; i++) {
    double a = x[0][i * stride[0]], b = x[1][i * stride[1]];
    result->data[i] = op == LS_ADD        ? a + b
                      : op == LS_SUBTRACT ? a - b
                      : op == LS_MULTIPLY ? a * b
                      : op == LS_DIVIDE   ? a / b
                      : op == LS_CALL     ? ls_elementaries[elementary].evaluate(a, b)
                      : a > 0             ? b
                                          : x[2][i * stride[2]];
  }
}

static ls_node record(lua_State *L, ls_op op, int elementary, const ls_scalar *x) {
  if (op != LS_SELECT)
    return ls_operate(L, op, elementary, x[0], x[1]).node;
  ls_node condition = ls_scalar_node(L, ls_apply(L, LS_LESS, ls_plain(0), x[0]));
  ls_node yes = ls_scalar_node(L, x[1]);
  return ls_select(ls_tape_of(L), condition, yes, ls_scalar_node(L, x[2]));
}

void ls_push_entrywise(lua_State *L, ls_op op, int elementary, int count, const char *what) {
  operand operands[3] = {{NULL, ls_plain(0)}, {NULL, ls_plain(0)}, {NULL, ls_plain(0)}};
  const ls_matrix *shape = read_operands(L, count, what, operands);
  ls_matrix *result = ls_new_matrix(L, shape->rows, shape->cols, shape->kind);
  compute(op, elementary, operands, result);
  bool is_recorded = false;
  for (int k = 0; k < count; k++)
    is_recorded |= operands[k].matrix ? ls_is_recorded(operands[k].matrix)
                                      : operands[k].number.node != LS_NONE;
  ls_scalar x[3];
  if (is_recorded && ls_stays_whole(L, result, result->rows)) {
    for (int k = 0; k < 3; k++)
      x[k] = operands[k].matrix ? (ls_scalar){0, ls_array_node(L, operands[k].matrix)}
                                : operands[k].number;
    ls_bind_array(L, result, record(L, op, elementary, x));
    return;
  }
  for (int i = 0; is_recorded && i < ls_size(result); i++) {
    for (int k = 0; k < 3; k++)
      x[k] = operands[k].matrix ? ls_get_entry(L, operands[k].matrix, i) : operands[k].number;
    ls_set_entry(L, result, i, (ls_scalar){result->data[i], record(L, op, elementary, x)});
  }
}
