/* The size limits. docs/limits.md explains each one and the way past it. */
#ifndef LS_BOUNDS_H
#define LS_BOUNDS_H

enum {
  LS_MAX_ENTRIES = 1 << 27,    /* numbers in one matrix, or in the samples of one run */
  LS_MAX_SQUARE = 4096,        /* rows of a matrix that is factored or exponentiated */
  LS_MAX_NODES = 1 << 22,      /* operations in a record */
  LS_MAX_CALL_NODES = 1 << 25, /* operations in a call that is differentiated at one point */
  LS_DATA_PER_NODE = 8,        /* those limits times this: constants, and operands */
  LS_MAX_STAGES = 64,
  LS_MAX_SUBSTEPS = 1 << 16
};

/* Leaves room for a substep counter in 64 bits. */
#define LS_MAX_STEPS (1LL << 46)

#endif
