/* The two passes over the rows: one finds what each column holds, and one converts it. */
#include "data/csv.h"
#include "base/bounds.h"
#include "data/encoding.h"
#include <math.h>
#include <stdarg.h>
#include <stdio.h>

enum { POINT, COMMA, LONGEST_SHOWN = 40, CELLS_BETWEEN_POLLS = 1 << 16 };

static const char marks[] = {[POINT] = '.', [COMMA] = ','};

bool ls_csv_fail(ls_csv *csv, int64_t line, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  (void)vsnprintf(csv->error, sizeof csv->error, format, arguments);
  va_end(arguments);
  csv->error_line = line;
  return false;
}

static bool fail_at(ls_csv *csv, const ls_csv_column *column, ls_csv_example example,
                    const char *cause) {
  char shown[LONGEST_SHOWN + 1] = {0};
  for (size_t i = 0; i < LONGEST_SHOWN && i < ls_span_length(example.cell.text); i++) {
    char c = example.cell.text.begin[i];
    shown[i] = (char)((unsigned char)c < ' ' ? '?' : c);
  }
  for (char *c = ls_is_utf8((ls_span){shown, strchr(shown, 0)}) ? NULL : shown; c && *c; c++)
    *c = (char)((unsigned char)*c > '~' ? '?' : *c);
  return ls_csv_fail(csv, example.line, "'%s' in column %d %s", shown,
                     (int)(column - csv->columns) + 1, cause);
}

static int64_t line_of(ls_span text, const char *place) {
  ls_scanner scanner = {.at = text.begin, .end = place, .line = 1};
  while (scanner.at < place)
    ls_skip_line(&scanner);
  return scanner.line;
}

static bool starts_with(ls_span text, const char *prefix) {
  return ls_span_length(text) >= strlen(prefix) && !memcmp(text.begin, prefix, strlen(prefix));
}

static bool decode(ls_csv *csv, ls_span *text) {
  if (starts_with(*text, "PK\3\4") || starts_with(*text, "\xd0\xcf\x11\xe0"))
    return ls_csv_fail(csv, 0, "it is a workbook or an archive; save the sheet as CSV");
  const char *encoding = ls_marked_encoding(*text);
  if (!encoding && !starts_with(*text, "\ufeff"))
    encoding = csv->options.encoding;
  ls_conversion outcome = encoding ? ls_convert_to_utf8(text, encoding, csv->arena) : LS_CONVERTED;
  if (outcome == LS_UNKNOWN_ENCODING)
    return ls_csv_fail(csv, 0, "the encoding '%s' is unknown; `iconv -l` lists them", encoding);
  if (outcome == LS_BAD_CHARACTER)
    return ls_csv_fail(csv, line_of(*text, text->end), "a character is not valid %s", encoding);
  if (starts_with(*text, "\ufeff"))
    text->begin += strlen("\ufeff");
  /* DOS marks the end with Ctrl-Z. */
  if (text->begin < text->end && text->end[-1] == '\x1a')
    text->end--;
  const char *zero = memchr(text->begin, 0, ls_span_length(*text));
  return !zero || ls_csv_fail(csv, line_of(*text, zero), "a zero byte; this is not a text file");
}

static void note(ls_csv_example *example, ls_cell cell, int64_t line) {
  if (!example->line)
    *example = (ls_csv_example){cell, line};
}

static void classify(ls_csv_column *column, ls_cell cell, int64_t line, char mark) {
  ls_numeral numeral, other;
  int side = mark == ',' ? COMMA : POINT;
  bool parsed = ls_parse_number(cell.text, marks[side], &numeral), unsure = false;
  /* Where both readings can hold, the one mark has three digits after it. */
  size_t length = ls_span_length(cell.text);
  if (!mark && parsed && length > 4 && (cell.text.end[-4] == '.' || cell.text.end[-4] == ',')) {
    unsure = ls_parse_number(cell.text, ',', &other);
    side = unsure && other.has_mark ? COMMA : POINT;
  } else if (!mark && !parsed) {
    parsed = ls_parse_number(cell.text, ',', &numeral);
    side = COMMA;
  }
  if (parsed) {
    column->numbers++;
    column->grouped |= numeral.grouped && !unsure;
    if (numeral.has_mark || numeral.grouped)
      note(unsure ? &column->unsure[side] : &column->sure[side], cell, line);
    if (numeral.overflows)
      note(&column->overflow, cell, line);
    column->has_long_integers |= numeral.is_rounded;
  } else if (!ls_is_missing(cell.text)) {
    column->texts++;
    note(&column->text, cell, line);
    if (!ls_is_utf8(cell.text))
      note(&column->foreign, cell, line);
  }
}

/* The line of the comment before this record, if it could be a row that starts with its mark. */
static int64_t line_of_rowlike_comment(const ls_csv *csv, ls_scanner scanner) {
  int cells = 0;
  if (!scanner.comment || *scanner.comment == ' ' || scanner.comment_line == csv->header.line)
    return 0;
  scanner.at = scanner.comment;
  for (ls_cell cell; ls_next_cell(&scanner, &cell);)
    cells++;
  return cells == csv->width && cells > 1 ? scanner.comment_line : 0;
}

static void poll_at(ls_csv *csv, int row) {
  if (row % (CELLS_BETWEEN_POLLS / (csv->width + 1) + 1) == 0)
    csv->poll(csv);
}

static bool survey_rows(ls_csv *csv) {
  int64_t rowlike_comment = 0;
  ls_scanner scanner = csv->data;
  for (bool more = scanner.in_record; more; more = ls_next_record(&scanner)) {
    int64_t line = scanner.line;
    int cells = 0, width = 0;
    if ((int64_t)++csv->rows * csv->width > LS_MAX_ENTRIES)
      return ls_csv_fail(csv, line, "the table is past the limit of 2^27 cells; split the file");
    if (!rowlike_comment && line > csv->data.line)
      rowlike_comment = line_of_rowlike_comment(csv, scanner);
    for (ls_cell cell; ls_next_cell(&scanner, &cell); cells++) {
      width = cell.text.begin < cell.text.end ? cells + 1 : width;
      if (cells < csv->width)
        classify(&csv->columns[cells], cell, line, csv->options.mark);
    }
    if (scanner.open_quote >= line)
      return ls_csv_fail(csv, scanner.open_quote, "a quote is opened and never closed");
    if (cells < csv->width || width > csv->width)
      return ls_csv_fail(csv, line, "%d cell%s here, but the table has %d column%s",
                         cells < csv->width ? cells : width, cells == 1 ? "" : "s", csv->width,
                         csv->width == 1 ? "" : "s");
    poll_at(csv, csv->rows);
  }
  return !rowlike_comment || csv->columns[0].texts == 0 ||
         ls_csv_fail(csv, rowlike_comment,
                     "this may be a comment or a row; put a space after the mark of a comment, "
                     "or quotes around the first cell of a row");
}

static bool choose_type(ls_csv *csv, ls_csv_column *column) {
  column->is_text =
      csv->wants_text(csv, (int)(column - csv->columns)) || column->texts > column->numbers;
  if (!column->is_text && column->text.line)
    return fail_at(csv, column, column->text,
                   "is not a number; mend it, or name the column in text = { ... }");
  if (!column->is_text && column->overflow.line)
    return fail_at(csv, column, column->overflow, "is too large for a double");
  if (!ls_is_utf8(column->name.text))
    column->foreign = (ls_csv_example){column->name, csv->header.line};
  return !column->foreign.line ||
         fail_at(csv, column, column->foreign,
                 "is not UTF-8; name the file's encoding, as in encoding = \"cp1252\"");
}

/* `seen` tells which marks the numbers of the whole file need. */
static bool choose_mark(ls_csv *csv, ls_csv_column *column, const bool *seen) {
  const ls_csv_example *sure = column->sure, *unsure = column->unsure;
  if (sure[POINT].line && sure[COMMA].line)
    return fail_at(csv, column, sure[sure[COMMA].line > sure[POINT].line],
                   "has another decimal mark than the numbers above it");
  /* Semicolons are the separator of the countries that write a thousand as 1.000. */
  bool known = seen[POINT] != seen[COMMA] || (!seen[COMMA] && csv->data.separator != ';');
  int side = seen[COMMA] ? COMMA : POINT;
  if (sure[POINT].line || sure[COMMA].line) {
    known = true;
    side = sure[COMMA].line ? COMMA : POINT;
  }
  column->mark = (char)(csv->options.mark ? csv->options.mark : marks[side]);
  for (int other = POINT; other <= COMMA; other++)
    if (unsure[other].line && !(known && (other == side || column->grouped)))
      return fail_at(csv, column, unsure[other],
                     "may have a decimal mark or a separator of thousands; give decimal = \".\" "
                     "or decimal = \",\"");
  return true;
}

bool ls_csv_survey(ls_csv *csv, ls_span bytes) {
  if (!decode(csv, &bytes) || !ls_csv_find_layout(csv, bytes))
    return false;
  if (csv->width < 1 || csv->width > LS_MAX_CSV_COLUMNS)
    return ls_csv_fail(csv, csv->data.line, "%d columns; the limit is 1 to 2^20", csv->width);
  csv->columns = ls_allocate(csv->arena, csv->width, sizeof *csv->columns);
  ls_csv_column *first = csv->columns, *end = first + csv->width;
  ls_scanner header = csv->header;
  for (ls_csv_column *column = first; column < end; column++)
    if (!ls_next_cell(&header, &column->name))
      column->name.text = (ls_span){bytes.begin, bytes.begin};
  if (!survey_rows(csv))
    return false;
  bool seen[] = {false, false};
  for (ls_csv_column *column = first; column < end; column++) {
    if (!choose_type(csv, column))
      return false;
    for (int side = POINT; side <= COMMA; side++)
      seen[side] |= !column->is_text && column->sure[side].line;
  }
  for (ls_csv_column *column = first; column < end; column++)
    if (!column->is_text && !choose_mark(csv, column, seen))
      return false;
  return true;
}

void ls_csv_fill(ls_csv *csv) {
  ls_scanner scanner = csv->data;
  for (int row = 0; row < csv->rows; row++, ls_next_record(&scanner)) {
    ls_cell cell;
    for (int j = 0; j < csv->width && ls_next_cell(&scanner, &cell); j++) {
      const ls_csv_column *column = &csv->columns[j];
      if (column->is_text) {
        csv->take_text(csv, j, row, cell);
        continue;
      }
      ls_numeral numeral;
      if (!ls_parse_number(cell.text, column->mark, &numeral))
        numeral = (ls_numeral){.value = NAN};
      if (column->values)
        column->values[row] = numeral.value;
      else
        csv->take_number(csv, j, row, numeral);
    }
    poll_at(csv, row);
  }
}
