/* Memory that its owner releases all at once, so that no error path has anything to free. */
#ifndef LS_ARENA_H
#define LS_ARENA_H

#include <stddef.h>
#include <string.h>

enum { LS_ALIGNMENT = 64 };

typedef struct ls_arena {
  /* Gives uninitialised memory aligned to LS_ALIGNMENT, or does not return. */
  void *(*reserve)(struct ls_arena *arena, size_t bytes);
} ls_arena;

static inline void *ls_allocate(ls_arena *arena, size_t count, size_t size) {
  return memset(arena->reserve(arena, count * size), 0, count * size);
}

static inline void *ls_duplicate(ls_arena *arena, const void *source, size_t count, size_t size) {
  void *copy = arena->reserve(arena, count * size);
  return count ? memcpy(copy, source, count * size) : copy;
}

#endif
