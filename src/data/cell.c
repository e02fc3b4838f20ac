#include "data/cell.h"
#include <string.h>

static bool needs_guard(ls_span text) {
  while (text.begin < text.end && (*text.begin == '\'' || *text.begin == ' '))
    text.begin++;
  while (text.begin < text.end && text.end[-1] == ' ')
    text.end--;
  ls_numeral numeral;
  return ls_is_missing(text) || strchr("=+-@\t\r", *text.begin) ||
         ls_parse_number(text, '.', &numeral) || ls_parse_number(text, ',', &numeral);
}

static bool needs_quotes(ls_span text) {
  for (const char *at = text.begin; at < text.end; at++)
    if (*at <= ' ' || *at > '~' || strchr("\",;|#%/", *at))
      return true;
  return false;
}

char *ls_encode_cell(char *out, ls_span text, bool must_show) {
  bool guarded = text.begin < text.end ? needs_guard(text) : must_show;
  if (!guarded && !needs_quotes(text))
    return mempcpy(out, text.begin, ls_span_length(text));
  out = mempcpy(out, "\"'", guarded ? 2 : 1);
  for (const char *at = text.begin; at < text.end; at++) {
    if (*at == '"')
      *out++ = '"';
    *out++ = *at;
  }
  *out++ = '"';
  return out;
}

char *ls_decode_cell(char *out, ls_cell cell) {
  ls_span text = cell.text;
  if (cell.quoted && text.begin < text.end && *text.begin == '\'' && needs_guard(text))
    text.begin++;
  for (const char *at = text.begin; at < text.end; at += cell.quoted && *at == '"' ? 2 : 1)
    *out++ = *at;
  return out;
}
