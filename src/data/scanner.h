/* Splits text into records and cells, and passes over comments and empty rows. */
#ifndef LS_SCANNER_H
#define LS_SCANNER_H

#include "data/cell.h"
#include <stdint.h>

/* Besides single characters, these can separate cells. */
enum { LS_ONE_COLUMN = '\n', LS_SPACES = ' ', LS_WIDE_SPACES = '\r' };

/* A copy of a scanner is a bookmark. */
typedef struct {
  const char *at, *end;
  int64_t line;
  char separator;
  bool in_record;
  int64_t open_quote; /* the line of a quote that is never closed, or 0 */
  /* The last comment before this record, from just after its mark. */
  const char *comment;
  int64_t comment_line;
} ls_scanner;

/* Goes to the start of the next record, if there is one. */
bool ls_next_record(ls_scanner *scanner);

/* Gives false at the end of the record. */
bool ls_next_cell(ls_scanner *scanner, ls_cell *cell);

void ls_skip_line(ls_scanner *scanner);

#endif
