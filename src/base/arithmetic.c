#include "base/arithmetic.h"
#include <gnu/libc-version.h>
#include <gsl/gsl_version.h>
#include <stdio.h>
#include <stdlib.h>

/* The release, the options of the build and the name of the kernels in use. */
char *openblas_get_config(void);

#ifdef __x86_64__
/* From 2.33, glibc tells which features it uses; GLIBC_TUNABLES can hide some. */
#if __GLIBC_PREREQ(2, 33)
#include <sys/platform/x86.h>
#define GLIBC_USES(feature, name) CPU_FEATURE_ACTIVE(feature)
#else
#define GLIBC_USES(feature, name) __builtin_cpu_supports(name)
#endif

/* OpenBLAS reads its variable as it is loaded, before any code of ours runs; these make it choose
 * again. A build for a single processor lacks them, and has nothing to choose. */
__attribute__((weak)) void gotoblas_dynamic_quit(void), gotoblas_dynamic_init(void);

void ls_pin_blas(ls_isa isa) {
  /* The kernels before Nehalem's size their blocks by the cache, so they differ among machines. */
  static const char *const cores[LS_ISA_COUNT] = {"Nehalem", "Haswell", "SkylakeX"};
  static const char variable[] = "OPENBLAS_CORETYPE";
  if (getenv(variable) || !gotoblas_dynamic_quit || !gotoblas_dynamic_init ||
      !__builtin_cpu_supports("sse4.2") || setenv(variable, cores[isa], 1) != 0)
    return;
  gotoblas_dynamic_quit();
  gotoblas_dynamic_init();
  /* A program that the script starts would take it for the user's choice. */
  (void)unsetenv(variable);
}

/* glibc picks its sin, exp and pow by these features. Some of its vector functions start from the
 * processor's approximate reciprocal, which differs between makers. */
static void describe_processor(char *text, size_t room) {
  (void)snprintf(text, room, " on %s%s%s%s%s", __builtin_cpu_is("intel") ? "Intel" : "AMD or other",
                 GLIBC_USES(SSE4_1, "sse4.1") ? ", SSE4.1" : "",
                 GLIBC_USES(AVX2, "avx2") ? ", AVX2" : "", GLIBC_USES(FMA, "fma") ? ", FMA" : "",
                 GLIBC_USES(FMA4, "fma4") ? ", FMA4" : "");
}

#else

void ls_pin_blas(ls_isa isa) { (void)isa; }

static void describe_processor(char *text, size_t room) { (void)snprintf(text, room, "%s", ""); }

#endif

const char *ls_arithmetic(void) {
  static char text[512];
  char processor[64];
  describe_processor(processor, sizeof processor);
  (void)snprintf(text, sizeof text, "%s; %s; GSL %s; glibc %s%s", ls_isa_names[ls_active_isa],
                 openblas_get_config(), gsl_version, gnu_get_libc_version(), processor);
  return text;
}
