/* An allocator that keeps small freed blocks for reuse. The collector frees them by the thousand,
 * far more than malloc's own cache holds, and a script that computes with matrices asks for the
 * same few sizes again at once. */
#include "bind/module.h"
#include <stdlib.h>

enum { LARGEST_BLOCK = 1280, MOST_KEPT_BYTES = 4 << 20 };

typedef struct block {
  struct block *next;
} block;

static block *kept[LARGEST_BLOCK + 1];
static size_t kept_bytes;

static void release_all(void) {
  for (size_t size = 0; size <= LARGEST_BLOCK; size++)
    while (kept[size]) {
      block *first = kept[size];
      kept[size] = first->next;
      free(first);
    }
  kept_bytes = 0;
}

static void *allocate(void *context, void *old, size_t old_size, size_t size) {
  (void)context;
  if (!old && size <= LARGEST_BLOCK && kept[size]) {
    block *first = kept[size];
    kept[size] = first->next;
    kept_bytes -= size;
    return first;
  }
  if (size > 0)
    return realloc(old, size);
  if (!old || old_size < sizeof(block) || old_size > LARGEST_BLOCK) {
    free(old);
    return NULL;
  }
  /* Starting afresh lets the sizes follow what the script does now. */
  if (kept_bytes > MOST_KEPT_BYTES)
    release_all();
  ((block *)old)->next = kept[old_size];
  kept[old_size] = old;
  kept_bytes += old_size;
  return NULL;
}

void ls_recycle_blocks(lua_State *L) {
  /* AddressSanitizer sees a use after free only if the block is really freed. */
#ifdef __SANITIZE_ADDRESS__
  (void)L, (void)allocate;
#else
  lua_setallocf(L, allocate, NULL);
#endif
}
