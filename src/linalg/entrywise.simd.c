/* Loops over all entries, left for the compiler to vectorise. */
#include "base/lane.h"
#include "linalg/dense.h"

void OWN(ls_add_multiple)(size_t count, const void *a, double factor, const void *b, void *out) {
  const lane *restrict left = a, *restrict right = b;
  lane *restrict sum = out;
  if (left)
    for (size_t i = 0; i < count; i++)
      sum[i] = left[i] + factor * right[i];
  else
    for (size_t i = 0; i < count; i++)
      sum[i] = factor * right[i];
}

bool OWN(ls_all_finite)(size_t count, const void *a) {
  /* Only an exponent of all ones carries into the sign bit. */
  uint64_t carries = 0;
  for (size_t i = 0; i < count * LANES; i++) {
    uint64_t bits;
    memcpy(&bits, (const double *)a + i, sizeof bits);
    carries |= (bits & 0x7ff0000000000000U) + 0x0010000000000000U;
  }
  return carries >> 63 == 0;
}
