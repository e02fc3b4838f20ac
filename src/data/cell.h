/* The text of a CSV cell. Text that a spreadsheet would run as a formula, or that would be read as
 * a number, is guarded: it is written in quotes, after an apostrophe. */
#ifndef LS_CELL_H
#define LS_CELL_H

#include "data/number.h"

typedef struct {
  ls_span text; /* without the quotes and the padding around it */
  bool quoted;
} ls_cell;

/* Writes at most twice the length and three bytes, and gives their end. An empty text is guarded
 * only if it `must_show`. */
char *ls_encode_cell(char *out, ls_span text, bool must_show);

/* Writes at most the cell's length, and gives the end. */
char *ls_decode_cell(char *out, ls_cell cell);

#endif
