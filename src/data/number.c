/* printf and strtod follow the locale, and would take most of the time that a large file needs.
 * Both directions here multiply by a power of ten cut to 64 bits, and allow for its error. */
#include "data/number.h"
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef unsigned __int128 wide;

enum { LARGEST_POWER = 345, EXACT_DIGITS = 19, DECIDING_DIGITS = 780 };

/* 10^k lies between `bits` and `bits` + 1, times 2^exponent. */
typedef struct {
  uint64_t bits;
  int exponent;
} power;

static power power_of_ten(int k) {
  static power table[2 * LARGEST_POWER + 1];
  for (int sign = 1; !table[0].bits; sign -= 2) {
    wide bits = (wide)1 << 127;
    for (int i = 0, exponent = -63; i <= LARGEST_POWER; i++) {
      table[LARGEST_POWER + sign * i] = (power){(uint64_t)(bits >> 64), exponent};
      bits = sign > 0 ? (bits >> 4) * 10 : bits / 10;
      for (exponent += sign > 0 ? 4 : 0; !(bits >> 127); exponent--)
        bits <<= 1;
    }
  }
  return table[LARGEST_POWER + k];
}

/* The integer with the fewest digits that, times 10^scale, surely rounds to the positive x. */
static uint64_t shortest_digits(double x, int *scale) {
  uint64_t raw;
  memcpy(&raw, &x, sizeof raw);
  int biased = (int)(raw >> 52);
  uint64_t fraction = raw & ((1ULL << 52) - 1), m = biased ? fraction | 1ULL << 52 : fraction;
  int spare = __builtin_clzll(m), exponent = (biased ? biased : 1) - 1075 - spare;
  /* x / 10^scale has 17 or 18 digits, so more than one unit lies between x's neighbours. */
  *scale = (int)floor((exponent + 63) * 0.30102999566398120) - 16;
  power p = power_of_ten(-*scale);
  int shift = -(exponent + p.exponent);
  wide middle = (wide)(m << spare) * p.bits, half_gap = (wide)p.bits << (spare - 1);
  wide gap_below = !fraction && biased > 1 ? half_gap / 2 : half_gap, doubt = (wide)1 << 65;
  uint64_t below = (uint64_t)((middle - gap_below + doubt) >> shift), unit = 1;
  uint64_t highest = (uint64_t)((middle + half_gap - doubt) >> shift);
  for (; below / 10 < highest / 10; below /= 10, highest /= 10, unit *= 10)
    ++*scale;
  uint64_t nearest = ((uint64_t)(middle >> (shift - 1)) + unit) / (2 * unit);
  return nearest <= below ? below + 1 : nearest > highest ? highest : nearest;
}

static char *digits_before(char *end, uint64_t n) {
  for (; n >= 100; n /= 100) {
    unsigned pair = n % 100;
    *--end = (char)('0' + pair % 10);
    *--end = (char)('0' + pair / 10);
  }
  for (; n > 0; n /= 10)
    *--end = (char)('0' + n % 10);
  return end;
}

char *ls_format_number(char *out, double x) {
  if (isnan(x))
    return mempcpy(out, "NaN", 3);
  if (signbit(x))
    *out++ = '-';
  if (isinf(x) || x == 0)
    return x == 0 ? mempcpy(out, "0", 1) : mempcpy(out, "inf", 3);
  char room[LS_NUMBER_ROOM], *end = room + sizeof room;
  int scale;
  const char *digits = digits_before(end, shortest_digits(fabs(x), &scale));
  int count = (int)(end - digits), whole = count + scale;
  bool scientific = whole < -3 || whole > 16;
  if (!scientific && whole <= 0)
    return mempcpy(mempcpy(out, "0.000", 2 - whole), digits, count);
  if (!scientific && scale >= 0)
    return mempcpy(mempcpy(out, digits, count), "0000000000000000", scale);
  int before = scientific ? 1 : whole;
  out = mempcpy(out, digits, before);
  if (count > before)
    out = mempcpy(mempcpy(out, ".", 1), digits + before, count - before);
  if (!scientific)
    return out;
  digits = digits_before(end, abs(whole - 1));
  return mempcpy(mempcpy(out, whole > 0 ? "e+" : "e-", 2), digits, end - digits);
}

char *ls_format_integer(char *out, int64_t n) {
  char room[LS_NUMBER_ROOM], *end = room + sizeof room;
  const char *digits = digits_before(end, n < 0 ? -(uint64_t)n : (uint64_t)n);
  if (n <= 0)
    *out++ = n < 0 ? '-' : '0';
  return mempcpy(out, digits, end - digits);
}

static bool is_digit(char c) { return c >= '0' && c <= '9'; }

static bool take(ls_span *text, const char *prefix) {
  size_t length = strlen(prefix);
  bool found = ls_span_length(*text) >= length && memcmp(text->begin, prefix, length) == 0;
  text->begin += found ? length : 0;
  return found;
}

/* Not strncasecmp: in a Turkish locale, I is not the capital of i. */
static bool is_word(ls_span text, const char *lower_case) {
  if (ls_span_length(text) != strlen(lower_case))
    return false;
  for (const char *at = text.begin; at < text.end; at++)
    if ((*at >= 'A' && *at <= 'Z' ? *at - 'A' + 'a' : *at) != *lower_case++)
      return false;
  return true;
}

/* Gives whether the sign is a minus. */
static bool take_sign(ls_span *text) {
  return !take(text, "+") && (take(text, "-") || take(text, "\u2212"));
}

/* The number is `leading` times 10^scale, if `count` is at most EXACT_DIGITS. */
typedef struct {
  uint64_t leading;
  int64_t count, scale;
} decimal;

static int64_t take_digits(ls_span *text, decimal *d) {
  const char *first = text->begin, *at = first;
  uint64_t leading = d->leading;
  int64_t count = d->count;
  for (; at < text->end && is_digit(*at); at++) {
    leading = count < EXACT_DIGITS ? 10 * leading + (*at - '0') : leading;
    count += leading > 0;
  }
  *d = (decimal){leading, count, d->scale};
  text->begin = at;
  return at - first;
}

/* Takes the groups of three that follow the first digits. */
static bool take_groups(ls_span *text, char mark, decimal *d, ls_numeral *numeral) {
  const char *const separators[] = {
      mark == '.' ? "," : ".", " ", "'", "\xc2\xa0", "\u202f", "\u2019"};
  for (size_t i = 0; i < sizeof separators / sizeof *separators; i++)
    if (take(text, separators[i])) {
      numeral->grouped = i == 0;
      do
        if (take_digits(text, d) != 3)
          return false;
      while (take(text, separators[i]));
      return text->begin == text->end || *text->begin == mark;
    }
  return true;
}

static bool take_exponent(ls_span *text, decimal *d) {
  if (!*text->begin || !strchr("eEdD", *text->begin++))
    return false;
  bool negative = take_sign(text);
  decimal exponent = {0};
  if (take_digits(text, &exponent) == 0)
    return false;
  d->scale += (negative ? -1 : 1) * (exponent.count > 10 ? 1LL << 40 : (int64_t)exponent.leading);
  return true;
}

/* Digits and an exponent alone mean the same in every locale. */
static double convert_slowly(ls_span digits, decimal d) {
  char text[DECIDING_DIGITS + LS_NUMBER_ROOM];
  int count = 0;
  for (const char *at = digits.begin; at < digits.end; at++)
    if (is_digit(*at) && count < DECIDING_DIGITS && (count > 0 || *at != '0'))
      text[count++] = *at;
    else if (is_digit(*at) && count == DECIDING_DIGITS && *at != '0')
      text[count++] = '1';
  (void)snprintf(text + count, sizeof text - count, "e%lld",
                 (long long)(d.scale + d.count - count));
  return strtod(text, NULL);
}

static double convert(ls_span digits, decimal d) {
  if (d.count == 0)
    return 0;
  if (d.count > EXACT_DIGITS || d.scale < -300 || d.scale > 280)
    return convert_slowly(digits, d);
  power p = power_of_ten((int)d.scale);
  int spare = __builtin_clzll(d.leading);
  uint64_t top = (uint64_t)((wide)(d.leading << spare) * p.bits >> 64);
  int excess = 10 + (int)(top >> 63);
  uint64_t half = 1ULL << (excess - 1), rest = top & (2 * half - 1);
  if (rest + 2 >= half && rest <= half)
    return convert_slowly(digits, d);
  return ldexp((double)(int64_t)((top >> excess) + (rest > half)),
               p.exponent + 64 + excess - spare);
}

/* Completes a numeral that has neither a mark nor an exponent. */
static void read_integer(decimal d, ls_numeral *numeral) {
  bool negative = numeral->value < 0;
  double size = fabs(numeral->value);
  if (d.count > EXACT_DIGITS || d.leading > (uint64_t)INT64_MAX + negative)
    return;
  numeral->is_integer = true;
  numeral->integer = (int64_t)(negative ? -d.leading : d.leading);
  numeral->is_rounded = (uint64_t)size != d.leading;
}

bool ls_parse_number(ls_span text, char mark, ls_numeral *numeral) {
  *numeral = (ls_numeral){0};
  double sign = take_sign(&text) ? -1 : 1;
  ls_span digits = text;
  decimal d = {0};
  int64_t whole = take_digits(&text, &d), places = 0;
  if (whole == 0 && (text.begin == text.end || *text.begin != mark)) {
    numeral->value = is_word(text, "nan") ? NAN : sign * INFINITY;
    return isnan(numeral->value) || is_word(text, "inf") || is_word(text, "infinity");
  }
  if (whole <= 3 && text.begin < text.end && *text.begin != mark && *digits.begin != '0' &&
      !take_groups(&text, mark, &d, numeral))
    return false;
  numeral->has_mark = text.begin < text.end && *text.begin == mark;
  if (numeral->has_mark) {
    text.begin++;
    places = take_digits(&text, &d);
    d.scale = -places;
    /* "1." is a number, but "1," is the start of a list. */
    if (places == 0 && (whole == 0 || mark == ','))
      return false;
  }
  digits.end = text.begin;
  if (text.begin < text.end && (!take_exponent(&text, &d) || text.begin < text.end))
    return false;
  numeral->value = sign * convert(digits, d);
  numeral->overflows = isinf(numeral->value);
  if (!numeral->has_mark && digits.end == text.end)
    read_integer(d, numeral);
  return true;
}

bool ls_is_missing(ls_span text) {
  return text.begin == text.end || is_word(text, "na") || is_word(text, "n/a") ||
         is_word(text, "#n/a") || is_word(text, "null") || is_word(text, "none");
}
