#include "data/encoding.h"
#include <errno.h>
#include <iconv.h>
#include <stdint.h>

const char *ls_marked_encoding(ls_span bytes) {
  static const struct {
    const char *mark, *encoding;
    size_t length;
  } marks[] = {{"\xff\xfe\0\0", "UTF-32LE", 4},
               {"\0\0\xfe\xff", "UTF-32BE", 4},
               {"\xff\xfe", "UTF-16LE", 2},
               {"\xfe\xff", "UTF-16BE", 2}};
  size_t length = ls_span_length(bytes), looked = length < 512 ? length : 512, zeros[2] = {0, 0};
  for (size_t i = 0; i < sizeof marks / sizeof *marks; i++)
    if (length >= marks[i].length && memcmp(bytes.begin, marks[i].mark, marks[i].length) == 0)
      return marks[i].encoding;
  /* Without a mark, UTF-16 shows in the zero byte of each digit and separator. */
  for (size_t i = 0; i < looked; i++)
    zeros[i % 2] += bytes.begin[i] == 0;
  for (int side = 0; side < 2; side++)
    if (zeros[side] > looked / 4 && zeros[!side] <= looked / 32)
      return side ? "UTF-16LE" : "UTF-16BE";
  return NULL;
}

/* Counts the bytes of the result, and keeps them if there is a place for them. */
static ls_conversion convert(ls_span text, const char *encoding, char *result, size_t *length) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if ((intptr_t)converter == -1)
    return LS_UNKNOWN_ENCODING;
  char piece[1 << 14], *in = (char *)text.begin;
  size_t left = ls_span_length(text);
  bool good = true;
  for (*length = 0; good && left > 0;) {
    char *out = piece;
    size_t room = sizeof piece;
    good = iconv(converter, &in, &left, &out, &room) != (size_t)-1 || errno == E2BIG;
    if (result)
      memcpy(result + *length, piece, out - piece);
    *length += out - piece;
  }
  iconv_close(converter);
  return good ? LS_CONVERTED : LS_BAD_CHARACTER;
}

/* Two passes, since the arena may not return, and so cannot be asked while a converter is open. */
ls_conversion ls_convert_to_utf8(ls_span *text, const char *encoding, ls_arena *arena) {
  size_t length = 0;
  if (convert(*text, encoding, NULL, &length) == LS_UNKNOWN_ENCODING)
    return LS_UNKNOWN_ENCODING;
  char *result = arena->reserve(arena, length);
  ls_conversion outcome = convert(*text, encoding, result, &length);
  *text = (ls_span){result, result + length};
  return outcome;
}

bool ls_is_utf8(ls_span text) {
  for (const char *at = text.begin; at < text.end;) {
    unsigned char lead = *at++;
    if (lead >= 0x80 && (lead < 0xc2 || lead > 0xf4))
      return false;
    for (int more = (lead >= 0xc2) + (lead >= 0xe0) + (lead >= 0xf0); more > 0; more--)
      if (at == text.end || (*at++ & 0xc0) != 0x80)
        return false;
  }
  return true;
}
