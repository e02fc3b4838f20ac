/* Running a program again, more slowly, to get round an overflow or to learn its rounding error. */
#ifndef LS_RECOMPUTE_H
#define LS_RECOMPUTE_H

#include "eval/program.h"

/* Runs one lane, whose registers are `stride` apart, with unbounded exponents. The chain rule takes
 * 1 / (1 + exp(800)) to 0 times infinity; here it comes to the right value. */
void ls_recompute(const ls_program *program, double *registers, int stride);

/* For each output of a narrow function that has just been called, a generous bound of the rounding
 * error that changes with y. It is how far the output moves when y, and every result that depends
 * on y, is off by some ulps. Each seed tries other directions, and a negative one moves t too. The
 * outputs must be numbers. */
void ls_rounding_errors(const ls_function *function, int seed, double *errors);

/* The runs of the program that this takes. */
enum { LS_ROUNDING_RUNS = 3 };

#endif
