/* Numbers as NumPy keeps them in memory. */
#ifndef LS_BINARY_H
#define LS_BINARY_H

#include <stdbool.h>

typedef struct {
  char kind; /* b, i, u or f: boolean, signed, unsigned or floating */
  int size;  /* in bytes */
  bool is_big_endian;
} ls_binary_type;

bool ls_is_binary_type(ls_binary_type type);

/* Gives false for an integer that would be rounded, or a long double that would overflow. */
bool ls_decode_binary(ls_binary_type type, const char *bytes, double *value);

#endif
