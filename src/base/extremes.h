/* The lesser or greater of two numbers. Unlike fmin and fmax, these compile to one instruction. */
#ifndef LS_EXTREMES_H
#define LS_EXTREMES_H

#include <stdint.h>

static inline double ls_lesser(double a, double b) { return a < b ? a : b; }
static inline double ls_greater(double a, double b) { return a > b ? a : b; }
static inline int64_t ls_fewer(int64_t a, int64_t b) { return a < b ? a : b; }

#endif
