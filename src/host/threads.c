/* OpenBLAS starts a thread for each core as it is loaded, each with a large buffer. liestep uses
 * none of them, and they slow start-up, exhaust `ulimit -v` and complicate fork. Its environment
 * variable cannot be set before the C library is up, so OpenBLAS is shown one core instead, from
 * before the constructors of shared libraries until after them. */
#include <sched.h>
#include <stdbool.h>

static cpu_set_t allowed;
static bool narrowed;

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
