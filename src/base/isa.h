/* Run-time choice among the variants of a kernel.
 *
 * A file named *.simd.c is compiled twice for each instruction set. In the narrow variant a number
 * is a double. In the wide one it is a SIMD vector, whose lanes are separate steps or separate
 * initial values. */
#ifndef LS_ISA_H
#define LS_ISA_H

#include <stdbool.h>

typedef enum { LS_PLAIN, LS_AVX2, LS_AVX512, LS_ISA_COUNT } ls_isa;

extern ls_isa ls_active_isa;
extern const char *const ls_isa_names[LS_ISA_COUNT];

ls_isa ls_best_isa(void);

static inline int ls_lanes(bool wide) { return wide ? 2 << ls_active_isa : 1; }

#ifdef __x86_64__
#define LS_EACH_VARIANT(name)                                                                      \
  name##_plain_narrow, name##_plain_wide, name##_avx2_narrow, name##_avx2_wide,                    \
      name##_avx512_narrow, name##_avx512_wide
#else
#define LS_EACH_VARIANT(name) name##_plain_narrow, name##_plain_wide
#endif

/* Follows `typedef ... name_kernel(...)`; declares the variants, and `name(wide)` to pick one. */
#define LS_DECLARE_KERNEL(name)                                                                    \
  name##_kernel LS_EACH_VARIANT(name);                                                             \
  static inline name##_kernel *name(bool wide) {                                                   \
    static name##_kernel *const variants[] = {LS_EACH_VARIANT(name)};                              \
    return variants[2 * ls_active_isa + wide];                                                     \
  }

#endif
