#include "base/isa.h"

ls_isa ls_active_isa = LS_PLAIN;
const char *const ls_isa_names[LS_ISA_COUNT] = {"plain", "avx2", "avx512"};

ls_isa ls_best_isa(void) {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl"))
    return LS_AVX512;
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    return LS_AVX2;
#endif
  return LS_PLAIN;
}
