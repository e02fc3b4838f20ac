/* The character encoding of a text file. */
#ifndef LS_ENCODING_H
#define LS_ENCODING_H

#include "base/arena.h"
#include "data/number.h"

/* The encoding that the first bytes show, as iconv names it, or NULL if they show none. */
const char *ls_marked_encoding(ls_span bytes);

typedef enum { LS_CONVERTED, LS_UNKNOWN_ENCODING, LS_BAD_CHARACTER } ls_conversion;

/* Replaces the text by its UTF-8 form, up to the first bad character. */
ls_conversion ls_convert_to_utf8(ls_span *text, const char *encoding, ls_arena *arena);

bool ls_is_utf8(ls_span text);

#endif
