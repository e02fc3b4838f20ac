/* Finds the separator, the header and the first row of a table from its first records. */
#include "data/csv.h"
#include <string.h>
#include <strings.h>

enum { MOST_RECORDS = 400, ENOUGH_BYTES = 1 << 20, FEWEST_RECORDS = 4 };

typedef struct {
  ls_scanner start;
  int cells, width; /* the width leaves out empty cells at the end */
  int numbers, words, units, spaced;
  bool starts_with_number, has_quotes;
  bool could_be_one_number; /* as "1,5" could */
  bool has_padded_digits;   /* as "1,05" has */
} record;

typedef struct {
  record records[MOST_RECORDS];
  int count;
  int numeric; /* the records that hold numbers alone */
  int cells;   /* in each record of the longest run of equal records */
  int run, width;
} sample;

static bool is_number(ls_cell cell, bool takes_comma) {
  ls_numeral numeral;
  return ls_parse_number(cell.text, '.', &numeral) ||
         (takes_comma && ls_parse_number(cell.text, ',', &numeral));
}

static record read_record(ls_scanner *scanner, char mark) {
  record r = {.start = *scanner};
  bool takes_comma = scanner->separator != LS_ONE_COLUMN || mark == ',';
  ls_span whole = {scanner->at, scanner->at};
  for (ls_cell cell; ls_next_cell(scanner, &cell); whole.end = cell.text.end) {
    r.cells++;
    r.has_quotes |= cell.quoted;
    if (cell.text.begin == cell.text.end)
      continue;
    char first = *cell.text.begin;
    bool numeric = is_number(cell, takes_comma || cell.quoted);
    r.width = r.cells;
    r.numbers += numeric;
    r.words += !numeric && !ls_is_missing(cell.text);
    r.units += first == '(' || first == '[' || (first == '-' && ls_span_length(cell.text) == 1);
    r.spaced += r.cells > 1 && cell.text.begin[-1] == ' ';
    r.starts_with_number |= r.cells == 1 && numeric;
    r.has_padded_digits |= r.cells == 2 && first == '0' && ls_span_length(cell.text) > 1;
  }
  ls_numeral numeral;
  r.could_be_one_number = r.cells == 2 && ls_parse_number(whole, ',', &numeral) && !numeral.grouped;
  return r;
}

static void take_sample(sample *s, ls_scanner scanner, char separator, char mark) {
  const char *begin = scanner.at;
  int run = 0, numbers = 0;
  scanner.separator = separator;
  s->count = s->numeric = s->run = s->width = 0;
  s->cells = 1;
  while (s->count < MOST_RECORDS &&
         (s->count < FEWEST_RECORDS || scanner.at - begin < ENOUGH_BYTES) &&
         ls_next_record(&scanner)) {
    record *r = &s->records[s->count];
    *r = read_record(&scanner, mark);
    run = s->count++ > 0 && r[-1].cells == r->cells ? run + 1 : 1;
    if ((r->cells > 1) == (separator == LS_ONE_COLUMN))
      continue;
    numbers += r->numbers;
    s->numeric += r->numbers > 0 && r->words == 0;
    if (r->cells > 1 && run >= s->run) {
      s->run = run;
      s->cells = r->cells;
    }
  }
  /* Spaces between words alone are no sign of columns. */
  if (separator == LS_SPACES && numbers == 0)
    s->run = 0;
}

static bool any_record(const sample *s, bool (*test)(const record *)) {
  for (int i = 0; i < s->count; i++)
    if (test(&s->records[i]))
      return true;
  return false;
}

static bool has_quotes(const record *r) { return r->has_quotes && r->cells > 1; }
static bool splits_numbers(const record *r) { return r->starts_with_number && r->width > 1; }

/* The separator that gives the most rows of numbers, or else the longest run of equal rows. */
static char choose_separator(sample *s, ls_scanner scanner, char mark) {
  static const char candidates[] = {'\t', ';', ',', '|', LS_SPACES};
  char best = LS_ONE_COLUMN;
  int numeric = 0, run = 0;
  bool numbers_split = false;
  for (size_t i = 0; i < sizeof candidates; i++) {
    take_sample(s, scanner, candidates[i], mark);
    if (candidates[i] == mark && !any_record(s, has_quotes))
      continue;
    numbers_split |= any_record(s, splits_numbers);
    /* A few rows of numbers, in a preamble perhaps, do not outweigh a table with text in it. */
    int telling = 4 * s->numeric >= s->count ? s->numeric : 0;
    if (telling > numeric || (telling == numeric && s->run > run)) {
      best = candidates[i];
      numeric = telling;
      run = s->run;
    }
  }
  take_sample(s, scanner, LS_ONE_COLUMN, mark);
  return (char)(!numbers_split && s->numeric > numeric ? LS_ONE_COLUMN : best);
}

static bool fits(const sample *s, const record *r) {
  return r->cells >= s->width && r->width <= s->width;
}

/* A spreadsheet pads a title with empty cells. */
static bool is_names(const sample *s, const record *r) {
  return fits(s, r) && r->numbers == 0 && r->words > 0 && (r->width > 1 || s->width == 1);
}

static bool is_adjacent(const record *upper, const record *lower) {
  return upper->start.line + 1 == lower->start.line;
}

/* The first record with no more words than most rows have, or the count if none has numbers. */
static int first_data(const sample *s) {
  int votes = 0, words = 0, first = 0;
  for (int i = s->count - 1; i >= 0; i--)
    if (fits(s, &s->records[i]) && s->records[i].numbers > 0) {
      words = votes == 0 ? s->records[i].words : words;
      votes += s->records[i].words == words ? 1 : -1;
    }
  while (first < s->count && !(fits(s, &s->records[first]) && s->records[first].numbers > 0 &&
                               s->records[first].words <= words))
    first++;
  return first;
}

/* Whether the line holds a name for each column, when split with this separator. */
static bool try_header(ls_csv *csv, const sample *s, ls_scanner line, char separator) {
  line.separator = separator;
  line.in_record = true;
  ls_scanner scanner = line;
  record r = read_record(&scanner, 0);
  bool named = r.numbers == 0 && r.width == s->width && r.words > 0 && !scanner.open_quote;
  if (named)
    csv->header = line;
  return named;
}

/* Between columns of spaces, names may have single spaces in them. */
static bool try_spaced_header(ls_csv *csv, const sample *s, ls_scanner line) {
  return try_header(csv, s, line, line.separator) ||
         (line.separator == LS_SPACES && try_header(csv, s, line, LS_WIDE_SPACES));
}

/* NumPy and gnuplot put the names in a comment. */
static void try_commented_header(ls_csv *csv, const sample *s, ls_scanner line) {
  if (!line.comment || line.comment_line + 1 != line.line)
    return;
  line.at = line.comment;
  line.line--;
  line.separator = (char)(s->width == 1 ? LS_SPACES : line.separator);
  try_spaced_header(csv, s, line);
}

/* Such as "about 5", "#DIV/0!" or full-width digits, and unlike "y5". */
static bool resembles_value(ls_scanner line) {
  ls_cell cell;
  ls_next_cell(&line, &cell);
  for (const char *at = cell.text.begin; at < cell.text.end; at++)
    if (*at == '#' || (*at >= '0' && *at <= '9' && (at == cell.text.begin || at[-1] == ' ')))
      return true;
  return ls_span_length(cell.text) >= 3 && memcmp(cell.text.begin, "\uff10", 2) == 0;
}

static bool is_units(const record *r) {
  return r->numbers == 0 && r->words > 0 && r->units >= r->words;
}

/* Whether the line above could be the header as well, and not a title. */
static bool has_rival(const sample *s, const record *r) {
  if (r == s->records || !is_names(s, r - 1) || !is_adjacent(r - 1, r) || r[-1].words < r->words)
    return false;
  return s->width == 1 ? resembles_value(r->start)
                       : r->start.separator != LS_SPACES && r[-1].spaced <= r->spaced;
}

/* Of the lines above the numbers, the lowest with the most names. A table of text has no such
 * boundary, and there it is the highest. */
static const record *likeliest_header(const sample *s, int first) {
  const record *best = NULL;
  for (const record *r = s->records; r < s->records + first; r++)
    if (is_names(s, r) && (!best || (first < s->count && r->words >= best->words && !is_units(r))))
      best = r;
  return best;
}

static bool find_header(ls_csv *csv, const sample *s, int first) {
  const record *names = likeliest_header(s, first), *numbers = s->records + first;
  if (names && has_rival(s, names))
    return ls_csv_fail(csv, names->start.line,
                       "this line or the one above could hold the names; say which with "
                       "header = LINE, and where the numbers begin with start = LINE");
  bool has_units = names && names + 1 < numbers && first < s->count && is_units(names + 1);
  if (names && !has_units && names + 1 < numbers && names->start.separator == LS_SPACES &&
      first < s->count && try_spaced_header(csv, s, numbers[-1].start))
    return true;
  if (names) {
    csv->header = names->start;
    csv->data = names[has_units].start;
    ls_next_record(&csv->data);
    return true;
  }
  const record *above = first > 0 ? &s->records[first - 1] : NULL;
  if (!above || (above->width == 1 && above->numbers == 0)) {
    try_commented_header(csv, s, csv->data);
    return true;
  }
  if (try_spaced_header(csv, s, above->start))
    return true;
  if (fits(s, above))
    return ls_csv_fail(csv, above->start.line,
                       "this line has both numbers and text; if it holds the names, give "
                       "header = %lld, and if it is to be left out, start = %lld",
                       (long long)above->start.line, (long long)csv->data.line);
  return ls_csv_fail(csv, above->start.line,
                     "%d cell%s here, but %d in line %lld; if this is a title, give start = %lld",
                     above->width, above->width == 1 ? "" : "s", s->width,
                     (long long)csv->data.line, (long long)csv->data.line);
}

/* Rows such as "1,5" are two columns, unless something speaks for one with decimal commas. */
static bool check_lone_comma(ls_csv *csv, const sample *s) {
  const record *pair = NULL;
  bool doubtful = false;
  for (const record *r = s->records; r < s->records + s->count; r++) {
    if (r->cells > 1 && !r->could_be_one_number)
      return true;
    pair = pair || r->cells == 1 ? pair : r;
    doubtful |= r->cells == 1 || r->has_padded_digits;
  }
  return !pair || !doubtful ||
         ls_csv_fail(csv, pair->start.line,
                     "the comma may separate two columns or be a decimal mark; give "
                     "separator = \",\" or decimal = \",\"");
}

static ls_scanner from_line(ls_scanner scanner, int64_t line) {
  while (scanner.line < line && scanner.at < scanner.end)
    ls_skip_line(&scanner);
  return scanner;
}

/* Excel reads and writes a first line such as "sep=;". */
static char take_declared_separator(ls_scanner *scanner) {
  ls_scanner next = from_line(*scanner, 2);
  const char *at = scanner->at;
  if (next.at - at < 6 || strncasecmp(at, "sep=", 4) != 0 || (at[5] != '\r' && at[5] != '\n') ||
      !strchr(",;\t| ", at[4]))
    return 0;
  *scanner = next;
  return at[4];
}

static bool take_given_header(ls_csv *csv, sample *s, ls_scanner top) {
  ls_scanner line = from_line(top, csv->options.header);
  if (line.at == line.end)
    return ls_csv_fail(csv, csv->options.header, "there is no header, since the file has ended");
  while (line.at < line.end && (*line.at == '#' || *line.at == '%'))
    line.at++;
  line.in_record = true;
  if (s->count > 0 && try_spaced_header(csv, s, line))
    return true;
  csv->header = line;
  int width = read_record(&line, 0).width;
  s->width = width > s->width ? width : s->width;
  return true;
}

bool ls_csv_find_layout(ls_csv *csv, ls_span text) {
  ls_csv_options options = csv->options;
  sample *s = csv->arena->reserve(csv->arena, sizeof *s);
  ls_scanner top = {.at = text.begin, .end = text.end, .line = 1};
  char declared = take_declared_separator(&top);
  top.separator = (char)(options.separator ? options.separator : declared);
  bool guessed = !top.separator;
  if (guessed)
    top.separator = choose_separator(
        s, from_line(top, options.header > 0 ? options.header : options.start), options.mark);
  int64_t start = options.start ? options.start : options.header + 1;
  csv->data = from_line(top, start);
  take_sample(s, csv->data, top.separator, options.mark);
  if (s->count == 0 && options.header <= 0)
    return ls_csv_fail(csv, 0, "there is no table in it");
  for (const record *r = s->records; r < s->records + s->count; r++)
    if (r->cells == s->cells && r->width > s->width)
      s->width = r->width;
  if (guessed && top.separator == ',' && !options.mark && !check_lone_comma(csv, s))
    return false;

  ls_next_record(&csv->data);
  bool found = true;
  if (options.header > 0) {
    found = take_given_header(csv, s, top);
  } else if (options.header == 0) {
    int first = first_data(s);
    csv->data = first < s->count ? s->records[first].start : csv->data;
    found = find_header(csv, s, first);
  }
  csv->width = s->width;
  return found;
}
