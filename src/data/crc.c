#include "data/crc.h"

enum { STRIDE = 8 };

/* table[k][b] is the remainder of the byte b followed by k zero bytes. */
static uint32_t table[STRIDE][256];

static void fill_table(void) {
  for (uint32_t byte = 0; byte < 256; byte++)
    for (uint32_t k = 0, remainder = byte; k < STRIDE; k++) {
      for (int bit = 0; bit < 8; bit++)
        remainder = remainder >> 1 ^ (remainder & 1 ? 0xedb88320U : 0);
      table[k][byte] = remainder;
    }
}

uint32_t ls_crc32(uint32_t crc, const unsigned char *bytes, size_t length) {
  if (!table[0][1])
    fill_table();
  crc = ~crc;
  for (const unsigned char *b = bytes; length >= STRIDE; length -= STRIDE, bytes = b += STRIDE)
    crc = table[7][(crc ^ b[0]) & 255] ^ table[6][(crc >> 8 ^ b[1]) & 255] ^
          table[5][(crc >> 16 ^ b[2]) & 255] ^ table[4][crc >> 24 ^ b[3]] ^ table[3][b[4]] ^
          table[2][b[5]] ^ table[1][b[6]] ^ table[0][b[7]];
  for (; length > 0; length--)
    crc = crc >> 8 ^ table[0][(crc ^ *bytes++) & 255];
  return ~crc;
}
