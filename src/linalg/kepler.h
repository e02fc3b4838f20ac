/* Kepler's equation for every conic, in the universal variable.
 *
 * The units are the first distance and the time h. In them `a` is the radial velocity, `l` the
 * squared angular momentum, `m` the gravitational parameter, and b = 2 m - v^2. With
 *
 *   S = x/2 c_1(b x^2 / 4),   C = c_0(b x^2 / 4),   D = C + a S
 *
 * the equation is 2 D S + m x^3 c_3(b x^2) = 1, and the last distance is D^2 + l S^2. */
#ifndef LS_KEPLER_H
#define LS_KEPLER_H

#include "base/isa.h"

/* From (a, b, m, l) to (x, S, C, D), for `count` orbits. Gives NaN where a number
 * overflows. */
void ls_solve_kepler(int count, const double *orbits, double *anomalies);

/* The same, but it gives up with an x of NaN unless the step is short. */
typedef void ls_short_kepler_kernel(int count, const double *orbits, double *anomalies);
LS_DECLARE_KERNEL(ls_short_kepler)

#endif
