#ifndef LS_CRC_H
#define LS_CRC_H

#include <stddef.h>
#include <stdint.h>

/* The CRC-32 of zlib and PNG. `crc` is that of the bytes before, and 0 at the start. */
uint32_t ls_crc32(uint32_t crc, const unsigned char *bytes, size_t length);

#endif
