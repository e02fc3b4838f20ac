#include "data/binary.h"
#include <endian.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

bool ls_is_binary_type(ls_binary_type type) {
  bool is_word = type.size == 2 || type.size == 4 || type.size == 8;
  if (type.kind == 'f')
    return is_word || type.size == (int)sizeof(long double);
  if (type.kind == 'i' || type.kind == 'u')
    return is_word || type.size == 1;
  return type.kind == 'b' && type.size == 1;
}

static uint64_t load(ls_binary_type type, const char *bytes) {
  uint64_t bits = 0;
  if (type.size == sizeof bits) {
    memcpy(&bits, bytes, sizeof bits);
    return type.is_big_endian ? be64toh(bits) : le64toh(bits);
  }
  for (int k = 0; k < type.size; k++)
    bits = bits << 8 | (unsigned char)bytes[type.is_big_endian ? k : type.size - 1 - k];
  return bits;
}

static double of_half(uint64_t bits) {
  int exponent = (int)(bits >> 10 & 31), fraction = (int)(bits & 1023);
  double size = exponent == 31  ? (fraction ? NAN : INFINITY)
                : exponent == 0 ? ldexp(fraction, -24)
                                : ldexp(fraction + 1024, exponent - 25);
  return bits >> 15 ? -size : size;
}

/* The file does not say which of the long formats it has, so NumPy too takes the machine's. */
static bool decode_long(ls_binary_type type, const char *bytes, double *value) {
  long double x;
  char own[sizeof x];
  bool reverses = type.is_big_endian != (BYTE_ORDER == BIG_ENDIAN);
  for (size_t k = 0; k < sizeof x; k++)
    own[k] = bytes[reverses ? sizeof x - 1 - k : k];
  memcpy(&x, own, sizeof x);
  *value = (double)x;
  return !isinf(*value) || *value == x;
}

static bool decode_integer(ls_binary_type type, uint64_t bits, double *value) {
  uint64_t mask = type.size < 8 ? (1ULL << 8 * type.size) - 1 : UINT64_MAX;
  bool negative = type.kind == 'i' && bits > mask / 2;
  uint64_t size = negative ? -bits & mask : bits;
  double rounded = (double)size;
  *value = negative ? -rounded : rounded;
  return rounded < 0x1p64 && (uint64_t)rounded == size;
}

bool ls_decode_binary(ls_binary_type type, const char *bytes, double *value) {
  if (type.size > (int)sizeof(double))
    return decode_long(type, bytes, value);
  uint64_t bits = load(type, bytes);
  if (type.kind != 'f')
    return decode_integer(type, type.kind == 'b' ? bits != 0 : bits, value);
  if (type.size == sizeof(double)) {
    memcpy(value, &bits, sizeof bits);
  } else if (type.size == sizeof(float)) {
    float x;
    memcpy(&x, &(uint32_t){(uint32_t)bits}, sizeof x);
    *value = x;
  } else {
    *value = of_half(bits);
  }
  return true;
}
