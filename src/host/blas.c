/* What OpenBLAS needs in order to behave in a small, forking process. */
#include "host/host.h"
#include <gsl/gsl_cblas.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/resource.h>

/* OpenBLAS starts a thread for each core as it is loaded, each with a large buffer. liestep uses
 * none of them, and they slow start-up, exhaust `ulimit -v` and complicate fork. Its environment
 * variable cannot be set before the C library is up, so OpenBLAS is shown one core instead, from
 * before the constructors of shared libraries until after them. */
static cpu_set_t allowed;
/* Clang would run the constructor as it compiles, find this false, and drop it. */
static volatile bool narrowed;

static void hide_cores(void) {
  int current = sched_getcpu();
  if (current < 0 || sched_getaffinity(0, sizeof allowed, &allowed) != 0)
    return;
  cpu_set_t one = {0};
  CPU_SET(current, &one);
  narrowed = sched_setaffinity(0, sizeof one, &one) == 0;
}

__attribute__((section(".preinit_array"), used)) static void (*const first)(void) = hide_cores;

__attribute__((constructor)) static void restore_cores(void) {
  if (narrowed)
    sched_setaffinity(0, sizeof allowed, &allowed);
}

/* OpenBLAS maps a buffer in its first call, and tries for ever if that fails. Under `ulimit -v` it
 * has to do so before a script can use up the space. */
void ls_reserve_blas_buffer(void) {
  enum { BUFFER_BYTES = 160 << 20 };
  struct rlimit space;
  if (getrlimit(RLIMIT_AS, &space) != 0 || space.rlim_cur == RLIM_INFINITY)
    return;
  void *room = mmap(NULL, BUFFER_BYTES, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (room == MAP_FAILED)
    return;
  munmap(room, BUFFER_BYTES);
  double a = 1, b = 1;
  cblas_dtrsm(CblasRowMajor, CblasLeft, CblasLower, CblasNoTrans, CblasUnit, 1, 1, 1, &a, 1, &b, 1);
}
