/* The number type of a *.simd.c file; see isa.h. The Makefile defines LS_VARIANT and LS_WIDE,
 * and enables exactly the variant's instruction set, whatever CFLAGS are.
 *
 * Everything is compiled with -ffp-contract=off. A fused multiply-add happens only where
 * lane_fma asks for it, so recorded scalar arithmetic rounds exactly as Lua's does. */
#ifndef LS_LANE_H
#define LS_LANE_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#if defined(__AVX2__)
#include <immintrin.h>
#elif defined(__x86_64__)
#include <emmintrin.h> /* far quicker to compile and to lint */
#endif

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || __FINITE_MATH_ONLY__
#error "compensated sums and tests for NaN need IEEE arithmetic: drop -Ofast or -ffast-math"
#endif

/* Clang has no `#pragma GCC ivdep`, and its own warns of each loop that it cannot vectorize. */
#ifdef __clang__
#pragma clang diagnostic ignored "-Wunknown-pragmas"
#endif

#define LS_JOIN(name, variant) name##_##variant
#define LS_EXPAND(name, variant) LS_JOIN(name, variant)
/* This file's own variant of a kernel. */
#define OWN(name) LS_EXPAND(name, LS_VARIANT)

/* Inlining where the sizes are constants gives unrolled code for small matrices. */
#define UNROLLED static inline __attribute__((always_inline))

#if defined(__AVX512F__)
#define PACK_SIZE 8
#define PACK_INTRINSIC(name) _mm512_##name##_pd
#elif defined(__AVX2__)
#define PACK_SIZE 4
#define PACK_INTRINSIC(name) _mm256_##name##_pd
#else
#define PACK_SIZE 2
#ifdef __x86_64__
#define PACK_INTRINSIC(name) _mm_##name##_pd
#endif
#endif

typedef double pack __attribute__((vector_size(8 * PACK_SIZE), may_alias));
typedef double unaligned_pack __attribute__((vector_size(8 * PACK_SIZE), may_alias, aligned(8)));

typedef int64_t pack_mask __attribute__((vector_size(8 * PACK_SIZE)));

UNROLLED pack pack_select(pack_mask mask, pack yes, pack no) {
#if PACK_SIZE == 4
  return _mm256_blendv_pd(no, yes, (pack)mask);
#else
  return (pack)((mask & (pack_mask)yes) | (~mask & (pack_mask)no));
#endif
}

UNROLLED bool pack_any(pack_mask mask) {
#if defined(__AVX512F__)
  return _mm512_movepi64_mask((__m512i)mask) != 0;
#elif defined(PACK_INTRINSIC)
  return PACK_INTRINSIC(movemask)((pack)mask) != 0;
#else
  return (mask[0] | mask[1]) != 0;
#endif
}

UNROLLED pack pack_abs(pack x) { return (pack)((pack_mask)x & INT64_MAX); }
UNROLLED pack pack_of(double x) { return x - (pack){0}; }

UNROLLED pack pack_fma(pack a, pack b, pack c) {
#ifdef __FMA__
  return PACK_INTRINSIC(fmadd)(a, b, c);
#else
  return a * b + c;
#endif
}

UNROLLED double pack_sum(pack x) {
#if PACK_SIZE == 8
  return _mm512_reduce_add_pd(x);
#elif PACK_SIZE == 4
  return (x[0] + x[2]) + (x[1] + x[3]);
#else
  return x[0] + x[1];
#endif
}

#if LS_WIDE

enum { LANES = PACK_SIZE };
typedef pack lane;
typedef pack_mask lane_mask;

UNROLLED lane lane_of(double x) { return pack_of(x); }
UNROLLED double lane_get(lane x, int i) { return x[i]; }
UNROLLED lane lane_fma(lane a, lane b, lane c) { return pack_fma(a, b, c); }
UNROLLED lane lane_abs(lane x) { return pack_abs(x); }

UNROLLED lane lane_select(lane_mask mask, lane yes, lane no) { return pack_select(mask, yes, no); }

UNROLLED bool lane_any(lane_mask mask) { return pack_any(mask); }

/* Whether it holds anywhere in a pack of numbers, lane by lane. */
UNROLLED lane_mask lane_any_of(pack_mask mask) { return mask; }

#else

enum { LANES = 1 };
typedef double lane;
typedef bool lane_mask;

UNROLLED lane lane_of(double x) { return x; }
UNROLLED double lane_get(lane x, __attribute__((unused)) int i) { return x; }
UNROLLED lane lane_abs(lane x) { return fabs(x); }
UNROLLED lane lane_select(lane_mask mask, lane yes, lane no) { return mask ? yes : no; }
UNROLLED bool lane_any(lane_mask mask) { return mask; }
UNROLLED lane_mask lane_any_of(pack_mask mask) { return pack_any(mask); }

UNROLLED lane lane_fma(lane a, lane b, lane c) {
#ifdef __FMA__
  return __builtin_fma(a, b, c);
#else
  return a * b + c;
#endif
}

#endif

/* GCC would load it again for each use, and a product has no loads to spare. */
UNROLLED lane lane_in_register(lane x) {
#if LS_WIDE && defined(__AVX2__)
  __asm__("" : "+v"(x));
#endif
  return x;
}

/* a where it is larger, else b: a NaN in a is ignored. */
UNROLLED lane lane_max(lane a, lane b) {
#if LS_WIDE && defined(PACK_INTRINSIC)
  return PACK_INTRINSIC(max)(a, b);
#else
  return lane_select(a > b, a, b);
#endif
}

/* The largest finite lane, or 0: a lane that has failed must not steer the others. */
UNROLLED double lane_largest(lane x) {
  x = lane_select(x < INFINITY, x, lane_of(0));
#if LS_WIDE && defined(__AVX512F__)
  return _mm512_reduce_max_pd(x);
#else
  double largest = 0;
  for (int i = 0; i < LANES; i++)
    largest = lane_get(x, i) > largest ? lane_get(x, i) : largest;
  return largest;
#endif
}

UNROLLED bool lane_is_finite(lane x) { return !lane_any(x * 0 != 0); }

/* Kahan summation: *low keeps what *sum could not take. */
UNROLLED void lane_accumulate(lane *sum, lane *low, lane increment) {
  lane addend = increment + *low, next = *sum + addend;
  *low = addend - (next - *sum);
  *sum = next;
}

UNROLLED void lane_add_product(lane *sum, lane *low, lane a, lane b) {
  lane addend = lane_fma(a, b, *low), next = *sum + addend;
  *low = addend - (next - *sum);
  *sum = next;
}

UNROLLED void lane_copy(lane *to, const lane *from, size_t count) {
  memcpy(to, from, count * sizeof(lane));
}

#endif
