/* An entry holds what one point gave. Workers, ranks and files all exchange the same bytes, which
 * docs/formats.md describes. */
#ifndef LS_SWEEP_ENTRY_H
#define LS_SWEEP_ENTRY_H

#include <stdint.h>

/* The length has a checksum of its own, so that damage to it is not taken for a torn end. */
typedef struct {
  uint32_t length, index, body_checksum, head_checksum;
} ls_entry_head;

#endif
