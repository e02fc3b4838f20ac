/* Reads the Matrix Market format, a piece of text at a time. docs/data.md has the rules. */
#ifndef LS_MARKET_H
#define LS_MARKET_H

#include "data/entries.h"
#include "data/number.h"

typedef enum { LS_MARKET_BANNER, LS_MARKET_SIZES, LS_MARKET_ENTRIES } ls_market_stage;
typedef enum { LS_REAL_FIELD, LS_INTEGER_FIELD, LS_COMPLEX_FIELD, LS_PATTERN_FIELD } ls_field_kind;
typedef enum { LS_UNSYMMETRIC, LS_MIRRORED, LS_SKEW_MIRRORED, LS_CONJUGATE_MIRRORED } ls_mirror;

/* It starts as zeros, but for the arena. */
typedef struct {
  ls_arena *arena;
  ls_market_stage stage;
  bool is_dense;
  ls_field_kind field;
  ls_mirror mirror;
  int rows, cols;
  int row, column; /* of the next entry of a dense matrix */
  int64_t line, sizes_line, announced, count;
  int64_t side_lines[2];  /* of an entry below the diagonal, and of one above */
  ls_entry_list parts[2]; /* real and imaginary, with their mirror images */
  char error[300];        /* it is about `line`, unless that is 0 */
} ls_market;

/* Takes the whole lines off the text, or all of it at the end of the file. On failure it gives
 * false, and sets the error. */
bool ls_market_read(ls_market *file, ls_span *text, bool is_last);

#endif
