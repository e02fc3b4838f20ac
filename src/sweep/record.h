/* A record holds what one point gave. Workers, ranks and files all exchange the same bytes, which
 * docs/sweeps.md describes. */
#ifndef LS_SWEEP_RECORD_H
#define LS_SWEEP_RECORD_H

#include <stddef.h>
#include <stdint.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "records are little-endian");

/* The length has a checksum of its own, so that damage to it is not taken for a torn end. */
typedef struct {
  uint32_t length, index, body_checksum, head_checksum;
} ls_record_head;

/* 32-bit FNV-1a. */
static inline uint32_t ls_record_checksum(const void *bytes, size_t count) {
  uint32_t hash = 2166136261U;
  for (size_t i = 0; i < count; i++)
    hash = (hash ^ ((const unsigned char *)bytes)[i]) * 16777619U;
  return hash;
}

static inline uint32_t ls_head_checksum(const ls_record_head *head) {
  return ls_record_checksum(head, offsetof(ls_record_head, head_checksum));
}

#endif
