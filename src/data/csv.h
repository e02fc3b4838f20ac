/* Reads a table from CSV text as people save it. docs/data.md has the rules. */
#ifndef LS_CSV_H
#define LS_CSV_H

#include "base/arena.h"
#include "data/scanner.h"

enum { LS_MAX_CSV_BYTES = 1 << 30, LS_MAX_CSV_COLUMNS = 1 << 20, LS_NO_HEADER = -1 };

/* A zero leaves the choice to the reader. */
typedef struct {
  const char *encoding;
  char separator, mark;
  int64_t header, start; /* lines */
} ls_csv_options;

/* The first cell of its kind in a column. The line is 0 if there is none. */
typedef struct {
  ls_cell cell;
  int64_t line;
} ls_csv_example;

typedef struct {
  ls_cell name;
  bool is_text;
  bool has_long_integers; /* which a double would round */
  char mark;
  double *values; /* for ls_csv_fill, or NULL if the cells are to be taken one by one */
  int numbers, texts;
  bool grouped;
  ls_csv_example text, foreign, overflow;
  /* By decimal mark, point then comma: a number that needs it, and one such as 1.234, in which it
   * might separate thousands instead. */
  ls_csv_example sure[2], unsure[2];
} ls_csv_column;

typedef struct ls_csv {
  ls_csv_options options;
  ls_arena *arena;
  /* These need not return. `poll` is called now and then. */
  void (*poll)(struct ls_csv *csv);
  bool (*wants_text)(struct ls_csv *csv, int column);
  void (*take_text)(struct ls_csv *csv, int column, int row, ls_cell cell);
  void (*take_number)(struct ls_csv *csv, int column, int row, ls_numeral numeral);

  ls_scanner header, data; /* `header.in_record` says whether there is one */
  ls_csv_column *columns;
  int width, rows;
  int64_t error_line; /* or 0 */
  char error[400];
} ls_csv;

/* Finds the columns and checks every cell. On failure it gives false, and sets the error. */
bool ls_csv_survey(ls_csv *csv, ls_span bytes);

/* Converts the cells of a table that has been surveyed. */
void ls_csv_fill(ls_csv *csv);

/* Shared with layout.c. */
bool ls_csv_find_layout(ls_csv *csv, ls_span text);
__attribute__((format(printf, 3, 4))) bool ls_csv_fail(ls_csv *csv, int64_t line,
                                                       const char *format, ...);

#endif
