#include "data/scanner.h"
#include <string.h>

static bool ends_line(const ls_scanner *s, const char *at) {
  return at == s->end || *at == '\n' || *at == '\r';
}

static bool is_blank(char c) { return c == ' ' || c == '\t'; }

static bool splits_at_blanks(const ls_scanner *s) {
  return s->separator == LS_SPACES || s->separator == LS_WIDE_SPACES;
}

static bool ends_cell(const ls_scanner *s, const char *at) {
  if (ends_line(s, at))
    return true;
  if (s->separator == LS_WIDE_SPACES)
    return *at == '\t' || (*at == ' ' && (ends_line(s, at + 1) || is_blank(at[1])));
  return s->separator == LS_SPACES ? is_blank(*at) : *at == s->separator;
}

/* The length of the blank, no-break space, zero-width space or byte-order mark that starts here. */
static int padding_at(const ls_scanner *s, const char *at) {
  if (at == s->end || (unsigned char)*at < 0xc2)
    return at < s->end && (*at == ' ' || (*at == '\t' && s->separator != '\t'));
  if (s->end - at >= 2 && memcmp(at, "\xc2\xa0", 2) == 0)
    return 2;
  return s->end - at >= 3 && (memcmp(at, "\u200b", 3) == 0 || memcmp(at, "\ufeff", 3) == 0) ? 3 : 0;
}

static const char *past_padding(const ls_scanner *s, const char *at) {
  for (int length; (length = padding_at(s, at)) > 0;)
    at += length;
  return at;
}

static ls_span trimmed(const ls_scanner *s, ls_span text) {
  for (int length = 1; length <= 3 && text.end - text.begin >= length; length++)
    if (padding_at(s, text.end - length) == length) {
      text.end -= length;
      length = 0;
    }
  return text;
}

/* A spreadsheet's errors, such as #N/A and #DIV/0!, start as comments do. */
static bool is_error_value(const ls_scanner *s, const char *at) {
  const char *end = at + 1;
  while (end < s->end && ((*end >= 'A' && *end <= 'Z') || *end == '/' || *end == '0'))
    end++;
  return (end - at == 4 && memcmp(at, "#N/A", 4) == 0) ||
         (end - at >= 4 && end < s->end && (*end == '!' || *end == '?'));
}

static int comment_mark_at(const ls_scanner *s, const char *at) {
  if (s->end - at >= 2 && memcmp(at, "//", 2) == 0)
    return 2;
  return at < s->end && (*at == '%' || (*at == '#' && !is_error_value(s, at)));
}

/* Whether the line has only separators and empty cells, or is a rule such as "-----+-----". */
static bool is_empty_row(const ls_scanner *s) {
  bool has_dashes = false, has_rule = false;
  for (const char *at = past_padding(s, s->at); !ends_line(s, at); at = past_padding(s, at + 1)) {
    if (*at == '-' || *at == '=' || *at == '+' || *at == '`') {
      has_dashes = true;
      has_rule |= s->end - at >= 3 && at[1] == *at && at[2] == *at;
    } else if (*at == '"' && s->separator != LS_ONE_COLUMN && s->end - at >= 2 && at[1] == '"' &&
               ends_cell(s, at + 2)) {
      at++;
    } else if (*at != s->separator && *at != ',' && *at != ';' && *at != '\x1a') {
      return false;
    }
  }
  return has_rule || !has_dashes;
}

void ls_skip_line(ls_scanner *s) {
  while (!ends_line(s, s->at))
    s->at++;
  if (s->at < s->end) {
    s->at += *s->at == '\r' && s->end - s->at >= 2 && s->at[1] == '\n' ? 2 : 1;
    s->line++;
  }
  s->in_record = false;
}

bool ls_next_record(ls_scanner *s) {
  for (ls_cell rest; ls_next_cell(s, &rest);)
    ;
  for (s->comment = NULL; s->at < s->end; ls_skip_line(s)) {
    const char *first = past_padding(s, s->at);
    int mark = comment_mark_at(s, first);
    if (mark) {
      s->comment = first + mark;
      s->comment_line = s->line;
    } else if (!is_empty_row(s)) {
      return s->in_record = true;
    }
  }
  return false;
}

/* Quotes count only if they enclose the whole cell. */
static bool take_quoted(ls_scanner *s, ls_cell *cell) {
  const char *at = s->at + 1;
  int64_t lines = 0;
  for (; at < s->end && (*at != '"' || (s->end - at >= 2 && at[1] == '"'));
       at += *at == '"' ? 2 : 1)
    lines += *at == '\n' || (*at == '\r' && (s->end - at < 2 || at[1] != '\n'));
  if (at == s->end) {
    s->open_quote = s->line;
    return false;
  }
  const char *after = ends_cell(s, at + 1) ? at + 1 : past_padding(s, at + 1);
  if (!ends_cell(s, after))
    return false;
  *cell = (ls_cell){{s->at + 1, at}, true};
  s->at = after;
  s->line += lines;
  return true;
}

bool ls_next_cell(ls_scanner *s, ls_cell *cell) {
  if (!s->in_record)
    return false;
  s->at = past_padding(s, s->at);
  if (s->at == s->end || *s->at != '"' || !take_quoted(s, cell)) {
    const char *begin = s->at, *end = begin;
    while ((end<s->end && * end> ' ' && *end != s->separator) || !ends_cell(s, end))
      end++;
    *cell = (ls_cell){trimmed(s, (ls_span){begin, end}), false};
    s->at = end;
  }
  if (splits_at_blanks(s))
    s->at = past_padding(s, s->at);
  if (ends_line(s, s->at) || (splits_at_blanks(s) && *s->at == '#' && !is_error_value(s, s->at)))
    ls_skip_line(s);
  else if (!splits_at_blanks(s))
    s->at++;
  return true;
}
