/* Numbers as text, whatever the locale. */
#ifndef LS_NUMBER_H
#define LS_NUMBER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
  const char *begin, *end;
} ls_span;

static inline size_t ls_span_length(ls_span span) { return (size_t)(span.end - span.begin); }

enum { LS_NUMBER_ROOM = 32 };

/* Writes few digits that read back as the same bits, and gives their end. No NUL follows. */
char *ls_format_number(char *out, double x);
char *ls_format_integer(char *out, int64_t n);

typedef struct {
  double value;
  int64_t integer;
  bool is_integer; /* digits alone, which `integer` holds */
  bool is_rounded; /* such an integer, of which `value` loses digits */
  bool has_mark;   /* the decimal mark occurs */
  bool grouped;    /* the other of '.' and ',' separates thousands */
  bool overflows;  /* the digits are past the largest double */
} ls_numeral;

/* Whether the text is a number, NaN or inf, with '.' or ',' as its decimal mark. */
bool ls_parse_number(ls_span text, char mark, ls_numeral *numeral);

/* Whether the text is empty, or a usual word for a missing value. */
bool ls_is_missing(ls_span text);

#endif
