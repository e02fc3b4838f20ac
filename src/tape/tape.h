/* The record: a graph of scalar, array and matrix operations, in the order they were made.
 *
 * Equal operations on equal operands are one node, so comparing node numbers compares formulas.
 * The constructors fold constants, and apply only those scalar identities that are exact. */
#ifndef LS_TAPE_H
#define LS_TAPE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef int32_t ls_node;
enum { LS_NONE = -1, LS_ZERO = 0, LS_ONE = 1 };

/* The inputs of every record are t, h, the entries of y, and then the parameters. */
enum { LS_INPUT_T, LS_INPUT_H, LS_INPUT_Y };

typedef enum {
  LS_NUMBER,
  LS_INPUT,
  LS_ADD,
  LS_SUBTRACT,
  LS_MULTIPLY,
  LS_DIVIDE,
  LS_NEGATE,
  LS_CALL,   /* detail: an index into ls_elementaries */
  LS_CURVE,  /* operands: x, the order of the derivative; detail: an index into `curves` */
  LS_SELECT, /* operands: x, what it gives if x > 0, and what it gives otherwise */
  /* Scalars read from a matrix. */
  LS_ENTRY, /* detail: the row-major index */
  LS_SHIFT, /* the multiple of I that a shifted exponential left out */
  LS_DETERMINANT,
  /* Matrices. */
  LS_CONSTANT, /* detail: an offset into `numbers` */
  LS_ASSEMBLE, /* operands: every entry */
  LS_COMBINE,  /* operands: pairs (coefficient, matrix) */
  LS_PLACE,    /* operands: triples (matrix, top, left); what falls outside is cut off */
  LS_TRANSPOSE,
  LS_PRODUCT,
  LS_SOLVE, /* detail: whether as ls_solve_shifted */
  LS_EXP,   /* detail: whether shifted. With a second operand, the derivative is stacked below */
  LS_LOG,
  LS_SELECT_MATRIX,
  LS_ZERO_OF, /* detail: an index into `equations`; operands: as struct ls_equation says */
  /* Arrays; see array.h. With a `value`, that is the stride, and the detail is the start. */
  LS_RANGE,       /* of an array or of a matrix with one column; or a scalar, repeated */
  LS_CONCATENATE, /* operands: arrays and scalars */
  LS_ADD_AT,      /* operands: an array, and what is added to a range of it */
  LS_TOTAL,       /* the sum of an array, which is a scalar */
  LS_GATHER,      /* operands: an array, and a constant with the indices to take from it */
  LS_SUMS,        /* the same, with several signed indices for each entry; see roll.c */
  /* Only in compiled programs: a b + c, a b - c and c - a b, each rounded twice. */
  LS_MULTIPLY_ADD,
  LS_MULTIPLY_SUBTRACT,
  LS_SUBTRACT_MULTIPLE,
  LS_SCALED_CALL, /* a call times a number, which spares the result a trip through memory */
  LS_SINE_AND_COSINE,
  LS_LOOP,
  LS_LOAD,
  LS_STORE
} ls_op;

/* What a node depends on. The halves of y are q and p, where it has those. */
enum {
  LS_ON_TIME = 1,
  LS_ON_Q = 2,
  LS_ON_P = 4,
  LS_ON_STATE = LS_ON_Q | LS_ON_P,
  LS_ON_PARAMETERS = 8,
  LS_CONTINUOUSLY = 16 /* on t, h or y, and not only through a rounding or a comparison */
};

typedef struct {
  ls_op op;
  int rows, cols; /* 0 for a scalar; an array has only rows */
  int first, count;
  int detail;
  union {
    ls_node expanded; /* of a matrix or an array: the same entry by entry, once that is asked for */
    ls_node reader;   /* of a scalar: the first node that has it as its latest operand */
  };
  uint32_t hash : 27, depends : 5;
  double value;
} ls_operation;

/* A function of one variable that is given by data. One with pieces also gives their numbers, as
 * this derivative. */
enum { LS_PIECE_NUMBER = -1 };
typedef struct ls_curve {
  double (*evaluate)(const struct ls_curve *curve, double x, int derivative);
  /* The size of the terms that make up that value, and so of its rounding error. */
  double (*terms)(const struct ls_curve *curve, double x, int derivative);
  uint64_t fingerprint;
  bool is_table; /* it has values at separate points only, and no slope */
  bool is_stepped;
  /* The number of the piece that holds x, and where a piece begins. NULL for a table. */
  double (*piece)(const struct ls_curve *curve, double x);
  double (*knot)(const struct ls_curve *curve, double piece);
} ls_curve;

/* n equations in the n entries of y of a record of their own, whose parameters are the arguments.
 * The operands of their zero are the guesses, and then the arguments. */
typedef struct ls_equation {
  struct ls_tape *tape;
  const ls_node *residuals;
  int guesses; /* n, or the two ends of a bracket, or none */
  uint64_t fingerprint;
  /* Solves for `count` sets of operands, one after the other in memory. It fails with NaN. */
  void (*solve)(const struct ls_equation *self, int count, const double *operands, double *zeros);
  struct ls_function *correction; /* what Newton's method subtracts, if that is the solver */
} ls_equation;

#define LS_ARRAY(type)                                                                             \
  struct {                                                                                         \
    type *items;                                                                                   \
    int count, capacity;                                                                           \
  }

typedef struct ls_scratch ls_scratch;

typedef struct ls_tape {
  LS_ARRAY(ls_operation) nodes;
  LS_ARRAY(ls_node) operands;
  LS_ARRAY(double) numbers;
  LS_ARRAY(const ls_curve *) curves;
  LS_ARRAY(const ls_equation *) equations;
  int rows, parameters; /* of the inputs; later ones are the unknowns of equations */
  int most_nodes;
  ls_node domain; /* 1 where the guards hold, and so the record does, and 0 elsewhere */
  ls_node *buckets;
  uint32_t bucket_count, listed; /* the nodes in them: all that are not some scalar's `reader` */
  ls_scratch *scratch;
  bool has_derivatives, has_arrays, lacks_memory;
  /* Reports a limit, or an operation without a derivative; does not return. */
  void (*fail)(const char *message);
} ls_tape;

/* Storage. */
void ls_tape_reset(ls_tape *tape);
void ls_tape_free(ls_tape *tape);
_Noreturn void ls_tape_fail(ls_tape *tape, const char *message);
ls_node ls_tape_intern(ls_tape *tape, ls_operation operation, const ls_node *operands);
ls_node ls_tape_intern_constant(ls_tape *tape, int rows, int cols, const double *entries);
int ls_tape_reserve_operands(ls_tape *tape, int count);
size_t ls_tape_bytes(const ls_tape *tape);

/* Frees the table that finds equal nodes. The next new node makes it again. */
void ls_tape_compact(ls_tape *tape);

/* These give an index. One with the same fingerprint serves in place of the one that is given. */
int ls_tape_add_curve(ls_tape *tape, const ls_curve *curve);
int ls_tape_add_equation(ls_tape *tape, const ls_equation *equation);

/* Zeroed memory that lasts until the tape is released to an earlier `tape->scratch`, or reset. */
void *ls_tape_scratch(ls_tape *tape, size_t count, size_t size);
void ls_tape_release(ls_tape *tape, const ls_scratch *mark);

/* The nodes that the roots depend on, themselves included, in rising order; in scratch memory. */
typedef struct {
  ls_node *items;
  int count;
} ls_nodes;
ls_nodes ls_tape_ancestors(ls_tape *tape, const ls_node *roots, int count);

/* A hash of the formula of each of those nodes, by its number, in scratch memory; and one of all.
 */
const uint64_t *ls_tape_hashes(ls_tape *tape, const ls_node *roots, int count);
uint64_t ls_tape_fingerprint(ls_tape *tape, const ls_node *roots, int count);
uint64_t ls_hash_numbers(const double *numbers, size_t count);
uint64_t ls_hash_bytes(uint64_t hash, const void *bytes, size_t count);

/* Replaces roots of `from` with their copies in `to`, which may be the same tape, and some inputs
 * with nodes of that. The vectors are those of array.h. With LS_NONE, inputs stay as they are. */
typedef struct {
  ls_node times[LS_INPUT_Y];
  ls_node vector; /* for y from the entry `first` on */
  int first;
  ls_node parameters;
} ls_substitution;

static inline ls_substitution ls_no_substitution(void) {
  return (ls_substitution){{LS_NONE, LS_NONE}, LS_NONE, 0, LS_NONE};
}

void ls_substitute_inputs(ls_tape *to, ls_tape *from, ls_substitution inputs, ls_node *roots,
                          int count);

/* The node of `to` that has the operation of one of `from`, and these operands. */
ls_node ls_copy_operation(ls_tape *to, const ls_tape *from, ls_node node, ls_node *operands);

unsigned ls_input_dependence(const ls_tape *tape, int index);

static inline int ls_input_count(const ls_tape *tape) {
  return LS_INPUT_Y + tape->rows + tape->parameters;
}

/* By value, since the storage moves as the tape grows. */
static inline ls_operation ls_at(const ls_tape *tape, ls_node node) {
  return tape->nodes.items[node];
}
static inline ls_op ls_op_of(const ls_tape *tape, ls_node node) {
  return tape->nodes.items[node].op;
}
static inline unsigned ls_depends(const ls_tape *tape, ls_node node) {
  return tape->nodes.items[node].depends;
}
static inline ls_node ls_operand(const ls_tape *tape, ls_node node, int index) {
  return tape->operands.items[tape->nodes.items[node].first + index];
}
static inline const double *ls_entries(const ls_tape *tape, ls_node constant) {
  return tape->numbers.items + tape->nodes.items[constant].detail;
}

/* Scalars. These also work on arrays, entry by entry; see array.h. */
ls_node ls_number(ls_tape *tape, double value);
ls_node ls_input(ls_tape *tape, int index);
ls_node ls_add(ls_tape *tape, ls_node a, ls_node b);
ls_node ls_subtract(ls_tape *tape, ls_node a, ls_node b);
ls_node ls_multiply(ls_tape *tape, ls_node a, ls_node b);
ls_node ls_divide(ls_tape *tape, ls_node a, ls_node b);
ls_node ls_negate(ls_tape *tape, ls_node a);
ls_node ls_call(ls_tape *tape, int elementary, ls_node a, ls_node b);
ls_node ls_sample(ls_tape *tape, int curve, ls_node x, int derivative);

/* a where x > 0, and b elsewhere; two numbers, or two matrices. */
ls_node ls_select(ls_tape *tape, ls_node x, ls_node a, ls_node b);
ls_node ls_select_matrix(ls_tape *tape, ls_node x, ls_node a, ls_node b);

/* Matrices. The caller has checked the shapes. */
typedef struct {
  ls_node coefficient, matrix;
} ls_term;

typedef struct {
  ls_node matrix;
  int top, left;
} ls_part;

ls_node ls_zeros(ls_tape *tape, int rows, int cols);
ls_node ls_identity(ls_tape *tape, int n);
bool ls_is_zero(const ls_tape *tape, ls_node node);
bool ls_is_identity(const ls_tape *tape, ls_node node);
ls_node ls_assemble(ls_tape *tape, int rows, int cols, const ls_node *entries);
ls_node ls_combine(ls_tape *tape, const ls_term *terms, int count);
ls_node ls_scale(ls_tape *tape, ls_node coefficient, ls_node matrix);
ls_node ls_sum(ls_tape *tape, ls_node a, ls_node coefficient, ls_node b); /* a + coefficient b */
ls_node ls_place(ls_tape *tape, int rows, int cols, const ls_part *parts, int count);
ls_node ls_slice(ls_tape *tape, ls_node matrix, int top, int left, int rows, int cols);
ls_node ls_transpose(ls_tape *tape, ls_node a);
ls_node ls_matrix_product(ls_tape *tape, ls_node a, ls_node b);
ls_node ls_matrix_solve(ls_tape *tape, ls_node a, ls_node b, bool shifted);
ls_node ls_solve_entries(ls_tape *tape, ls_node a, const ls_node *b); /* b is a vector */
ls_node ls_matrix_exp(ls_tape *tape, ls_node x, ls_node direction, bool shifted);
ls_node ls_matrix_log(ls_tape *tape, ls_node m);
ls_node ls_zero_of(ls_tape *tape, const ls_equation *equation, const ls_node *operands);
ls_node ls_read_matrix(ls_tape *tape, ls_op op, ls_node matrix, int detail);

static inline ls_term ls_term_of(const ls_tape *tape, ls_node combination, int index) {
  return (ls_term){ls_operand(tape, combination, 2 * index),
                   ls_operand(tape, combination, 2 * index + 1)};
}
static inline ls_part ls_part_of(const ls_tape *tape, ls_node placement, int index) {
  return (ls_part){ls_operand(tape, placement, 3 * index),
                   (int)ls_at(tape, ls_operand(tape, placement, 3 * index + 1)).value,
                   (int)ls_at(tape, ls_operand(tape, placement, 3 * index + 2)).value};
}

/* Entry by entry: `ls_expand` gives an LS_ASSEMBLE or an LS_CONSTANT. */
ls_node ls_expand(ls_tape *tape, ls_node matrix);
ls_node ls_entry(ls_tape *tape, ls_node matrix, int index);

#endif
