#include "data/market.h"
#include "base/bounds.h"
#include <math.h>
#include <stdarg.h>
#include <stdio.h>

enum { BANNER_WORDS = 5, LONGEST_LINE = 1 << 20, LONGEST_SHOWN = 40 };

typedef struct {
  ls_span words[BANNER_WORDS];
  int count; /* also of those that are not kept */
} line;

__attribute__((format(printf, 2, 3))) static bool fail(ls_market *file, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  (void)vsnprintf(file->error, sizeof file->error, format, arguments);
  va_end(arguments);
  return false;
}

static bool mismatch(ls_market *file, const char *expected, ls_span word, const char *advice) {
  char shown[LONGEST_SHOWN + 1] = {0};
  for (size_t i = 0; i < LONGEST_SHOWN && i < ls_span_length(word); i++)
    shown[i] = (char)(word.begin[i] >= ' ' && word.begin[i] <= '~' ? word.begin[i] : '?');
  return fail(file, "expected %s, got '%s'%s", expected, shown, advice);
}

/* The place of the word in a list of names in lower case, or -1. tolower follows the locale. */
static int find_name(ls_span word, const char *const *names) {
  for (int k = 0; names[k]; k++) {
    const char *at = word.begin, *name = names[k];
    while (at < word.end && *name && (*at >= 'A' && *at <= 'Z' ? *at - 'A' + 'a' : *at) == *name)
      at++, name++;
    if (at == word.end && !*name)
      return k;
  }
  return -1;
}

static bool lacks_banner(ls_market *file) {
  return fail(file, "it is not a Matrix Market file, which starts with a line such as "
                    "'%%%%MatrixMarket matrix coordinate real general'");
}

static bool read_banner(ls_market *file, const line *l) {
  static const char *const starts[] = {"%%matrixmarket", "%matrixmarket", NULL};
  static const char *const objects[] = {"matrix", NULL};
  static const char *const formats[] = {"coordinate", "array", NULL};
  /* After the four of the standard come other names for the first two. */
  static const char *const fields[] = {"real",   "integer",          "complex", "pattern",
                                       "double", "unsigned-integer", NULL};
  static const char *const mirrors[] = {"general", "symmetric", "skew-symmetric", "hermitian",
                                        NULL};
  if (find_name(l->words[0], starts) < 0)
    return lacks_banner(file);
  if (l->count != BANNER_WORDS)
    return fail(file, "expected four words after %%%%MatrixMarket, such as 'matrix coordinate "
                      "real general'");
  int format = find_name(l->words[2], formats), field = find_name(l->words[3], fields);
  int mirror = find_name(l->words[4], mirrors);
  if (find_name(l->words[1], objects) < 0)
    return mismatch(file, "matrix", l->words[1], "");
  if (format < 0)
    return mismatch(file, "coordinate or array", l->words[2], "");
  if (field < 0)
    return mismatch(file, "real, integer, complex or pattern", l->words[3], "");
  if (mirror < 0)
    return mismatch(file, "general, symmetric, skew-symmetric or hermitian", l->words[4], "");
  file->is_dense = format == 1;
  file->field = field % 4;
  file->mirror = mirror;
  file->stage = LS_MARKET_SIZES;
  return !(file->is_dense && field == LS_PATTERN_FIELD) ||
         fail(file, "a pattern needs the format coordinate, not array");
}

/* 1,234 is more likely to have a decimal comma than thousands. */
static bool parse(ls_span word, ls_numeral *numeral) {
  return ls_parse_number(word, '.', numeral) && !numeral->grouped;
}

/* A whole number, or -1. Two words in three are plain digits, which need no rounding. */
static double whole_number(ls_span word) {
  const char *at = word.begin;
  int plain = 0;
  for (; at < word.end && at - word.begin < 9 && *at >= '0' && *at <= '9'; at++)
    plain = 10 * plain + (*at - '0');
  if (at == word.end)
    return plain;
  ls_numeral numeral;
  return parse(word, &numeral) && numeral.value == floor(numeral.value) ? numeral.value : -1;
}

/* A symmetric array has only the lower triangle, and a skew one not even the diagonal. */
static int first_row(const ls_market *file) {
  return file->mirror == LS_UNSYMMETRIC ? 0 : file->column + (file->mirror == LS_SKEW_MIRRORED);
}

static bool read_sizes(ls_market *file, const line *l) {
  double sizes[3] = {0};
  if (l->count != 3 - file->is_dense)
    return fail(file, "expected the numbers of %s, got %d word%s",
                file->is_dense ? "rows and columns" : "rows, columns and entries", l->count,
                l->count == 1 ? "" : "s");
  for (int k = 0; k < l->count; k++) {
    sizes[k] = whole_number(l->words[k]);
    if (sizes[k] < 0)
      return mismatch(file, "a size", l->words[k], "");
    if (sizes[k] > LS_MAX_ENTRIES)
      return mismatch(file, "a size within the limit of 2^27", l->words[k], "");
  }
  int rows = file->rows = (int)sizes[0], cols = file->cols = (int)sizes[1];
  int64_t all = (int64_t)rows * cols;
  if (all == 0)
    return fail(file, "a %dx%d matrix is empty, and there are no empty matrices", rows, cols);
  if (file->mirror != LS_UNSYMMETRIC && rows != cols)
    return fail(file, "a %dx%d matrix is not square, so it must be general", rows, cols);
  if (file->is_dense && all > LS_MAX_ENTRIES)
    return fail(file, "a %dx%d array is past the limit of 2^27 entries; save it as a sparse matrix",
                rows, cols);
  int64_t triangle = (all + (file->mirror == LS_SKEW_MIRRORED ? -rows : rows)) / 2;
  file->announced = !file->is_dense                  ? (int64_t)sizes[2]
                    : file->mirror == LS_UNSYMMETRIC ? all
                                                     : triangle;
  file->row = first_row(file);
  file->sizes_line = file->line;
  file->stage = LS_MARKET_ENTRIES;
  return true;
}

static bool read_index(ls_market *file, ls_span word, const char *noun, int most, int *index) {
  double number = whole_number(word);
  if (number >= 1 && number <= most) {
    *index = (int)number - 1;
    return true;
  }
  char expected[2 * LS_NUMBER_ROOM];
  (void)snprintf(expected, sizeof expected, "a %s from 1 to %d", noun, most);
  return mismatch(file, expected, word, "");
}

static bool read_value(ls_market *file, ls_span word, double *value) {
  ls_numeral numeral;
  if (!parse(word, &numeral))
    return mismatch(file, "a number", word,
                    memchr(word.begin, ',', ls_span_length(word))
                        ? "; the format has decimal points, and no commas"
                        : "");
  *value = numeral.value;
  if (numeral.overflows)
    return mismatch(file, "a number within the range of a double", word, "");
  if (file->field != LS_INTEGER_FIELD)
    return true;
  bool is_exact =
      numeral.is_integer ? !numeral.is_rounded : fabs(*value) < 0x1p53 && *value == floor(*value);
  return is_exact || mismatch(file, "an integer that a double can hold", word,
                              "; to read it as a float, write real for integer in the first line");
}

static bool check_symmetry(ls_market *file, int row, int column, const double *value) {
  static const char advice[] = "; if the file has the whole matrix, call it general";
  if (row != column) {
    int64_t other = file->side_lines[row > column];
    file->side_lines[row < column] = file->line;
    /* Mirroring both triangles would double every entry. */
    return !other || fail(file,
                          "a matrix with a symmetry lists one triangle, but line %lld has an entry "
                          "on the other side of the diagonal%s",
                          (long long)other, advice);
  }
  if (file->mirror == LS_SKEW_MIRRORED && (value[0] != 0 || value[1] != 0))
    return fail(file, "the diagonal of a skew-symmetric matrix must be 0%s", advice);
  return file->mirror != LS_CONJUGATE_MIRRORED || value[1] == 0 ||
         fail(file, "the diagonal of a Hermitian matrix must be real; save it with "
                    "symmetry='general'");
}

static bool keep(ls_market *file, int row, int column, const double *value) {
  for (int part = 0; part < 2; part++) {
    ls_entry_list *list = &file->parts[part];
    double x = value[part];
    bool flips =
        file->mirror == LS_SKEW_MIRRORED || (part && file->mirror == LS_CONJUGATE_MIRRORED);
    if (x == 0 && !(file->is_dense && signbit(x)))
      continue;
    ls_append_entry(list, (ls_triplet){row, column, x}, file->arena);
    if (file->mirror != LS_UNSYMMETRIC && row != column)
      ls_append_entry(list, (ls_triplet){column, row, flips ? -x : x}, file->arena);
    if (list->count > LS_MAX_ENTRIES)
      return fail(file, "with their mirror images, the entries are past the limit of 2^27");
  }
  return true;
}

static bool read_entry(ls_market *file, const line *l) {
  int indices = file->is_dense ? 0 : 2, row = file->row, column = file->column;
  int values = file->field == LS_PATTERN_FIELD ? 0 : 1 + (file->field == LS_COMPLEX_FIELD);
  double value[2] = {1, 0};
  if (file->count++ == file->announced)
    return fail(file, "there are more entries than the %lld that line %lld announces%s",
                (long long)file->announced, (long long)file->sizes_line,
                file->is_dense && file->mirror == LS_SKEW_MIRRORED
                    ? "; a skew-symmetric array has no diagonal, so save it with symmetry='general'"
                    : "");
  if (l->count != indices + values) {
    static const char *const nouns[] = {"no value", "one value", "a real and an imaginary part"};
    return fail(file, "expected %s%s, got %d word%s", indices ? "a row, a column and " : "",
                nouns[values], l->count, l->count == 1 ? "" : "s");
  }
  if (indices && !(read_index(file, l->words[0], "row", file->rows, &row) &&
                   read_index(file, l->words[1], "column", file->cols, &column)))
    return false;
  for (int k = 0; k < values; k++)
    if (!read_value(file, l->words[indices + k], &value[k]))
      return false;
  if (file->is_dense && ++file->row == file->rows) {
    file->column++;
    file->row = first_row(file);
  }
  return (file->mirror == LS_UNSYMMETRIC || check_symmetry(file, row, column, value)) &&
         keep(file, row, column, value);
}

static bool ends_line(char c) { return c == '\n' || c == '\r'; }
static bool is_blank(char c) { return c == ' ' || c == '\t'; }

/* Finds the words of the first line, and gives its end. */
static const char *split(ls_span text, bool has_comments, line *l) {
  const char *at = text.begin;
  for (l->count = 0;; l->count++) {
    while (at < text.end && is_blank(*at))
      at++;
    if (at < text.end && *at == '%' && has_comments)
      while (at < text.end && !ends_line(*at))
        at++;
    if (at == text.end || ends_line(*at))
      return at;
    const char *begin = at;
    while (at < text.end && (*at > ' ' || !(is_blank(*at) || ends_line(*at))))
      at++;
    if (l->count < BANNER_WORDS)
      l->words[l->count] = (ls_span){begin, at};
  }
}

static bool finish(ls_market *file) {
  file->line = 0;
  if (file->stage == LS_MARKET_BANNER)
    return lacks_banner(file);
  if (file->stage == LS_MARKET_SIZES)
    return fail(file, "it is cut short before the line with its sizes");
  return file->count == file->announced ||
         fail(file, "it is cut short: it has %lld of the %lld entries that line %lld announces",
              (long long)file->count, (long long)file->announced, (long long)file->sizes_line);
}

bool ls_market_read(ls_market *file, ls_span *text, bool is_last) {
  /* DOS marks the end with Ctrl-Z. */
  if (is_last && text->begin < text->end && text->end[-1] == '\x1a')
    text->end--;
  while (text->begin < text->end) {
    line l = {.count = 0};
    const char *end = split(*text, file->stage != LS_MARKET_BANNER, &l);
    bool is_too_long = end - text->begin > LONGEST_LINE;
    /* The LF of a CRLF may be yet to come. */
    if (!is_last && !is_too_long && text->end - end < 2)
      return true;
    file->line++;
    if (is_too_long)
      return file->stage == LS_MARKET_BANNER ? lacks_banner(file)
                                             : fail(file, "it is past the limit of 1 MiB a line");
    text->begin = end + (end < text->end) + (text->end - end > 1 && !memcmp(end, "\r\n", 2));
    if (l.count > 0 && !(file->stage == LS_MARKET_ENTRIES ? read_entry(file, &l)
                         : file->stage == LS_MARKET_SIZES ? read_sizes(file, &l)
                                                          : read_banner(file, &l)))
      return false;
  }
  return !is_last || finish(file);
}
