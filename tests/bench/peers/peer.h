/* The problems, and how the harness talks to a program. ours.lua and scipy_peer.py do the same.
 *
 *   PROGRAM paper    8       H   STEPS    Lie-Gauss on the paper's oscillator
 *   PROGRAM dense    SIZE    H   STEPS    Lie-Gauss on A(t) = J (S0 + sin(t) S1 + cos(0.7 t) S2)
 *   PROGRAM pendulum MEMBERS H   STEPS    Verlet on H = p^2/2 - stiffness(t) cos q
 *   PROGRAM energies 8       TOL SAMPLES  the paper's oscillator, with H every SAMPLE_GAP
 *
 * The program prints the CPU seconds from setting the problem up to having the answer, and then
 * the answer: the final state, followed by the energies if there are any. */
#ifndef PEER_H
#define PEER_H

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { PAPER_SIZE = 8, PAPER_HALF = 4, SAMPLE_GAP = 50 };

static const double paper_y0[PAPER_SIZE] = {1, 2, 3, 4, 4, 1, 2, 3};

static inline double stiffness(double t) { return 1 + 0.1 * sin(0.123 * t); }

static inline void paper_rate(double t, const double *y, double *rate) {
  double k = stiffness(t);
  for (int i = 0; i < PAPER_HALF; i++) {
    rate[i] = y[PAPER_HALF + i];
    rate[PAPER_HALF + i] = -k * y[i];
  }
}

static inline double paper_energy(double t, const double *y) {
  double k = stiffness(t), sum = 0;
  for (int i = 0; i < PAPER_HALF; i++)
    sum += k * y[i] * y[i] + y[PAPER_HALF + i] * y[PAPER_HALF + i];
  return sum / 2;
}

/* Entry (i, j) of S_k, counted from 0. The 1/n keeps the norm of A between 3 and 5 at every size,
 * and frequencies near 3 lie far above the driving ones, so that the solution stays bounded. */
static inline double dense_s(int n, int k, int i, int j) {
  return (k == 0 && i == j ? 3 : 0) + 0.6 * cos(k + (k + 1.0) * (i + 1) * (j + 1)) / n;
}

/* Entry (i, j) of J S_k. Both sides form these three matrices once. */
static inline double dense_a(int n, int k, int i, int j) {
  return i < n / 2 ? dense_s(n, k, i + n / 2, j) : -dense_s(n, k, i - n / 2, j);
}

static inline double dense_y0(int i) { return cos(i + 1.0); }

/* Released from rest, below the chaotic layer, where two right answers would part. */
static inline double pendulum_q0(int member, int members) { return 1.5 - 1.0 * member / members; }

static inline double pendulum_force(double t, double q) { return -stiffness(t) * sin(q); }

typedef struct {
  const char *task;
  int size;
  double control; /* the step or the tolerance */
  long count;
  double started;
} peer_job;

static inline double cpu_seconds(void) { return (double)clock() / CLOCKS_PER_SEC; }

__attribute__((noreturn)) static inline void peer_fail(const char *cause) {
  (void)fprintf(stderr, "%s\n", cause);
  exit(EXIT_FAILURE);
}

static inline peer_job peer_start(int argc, char **argv) {
  if (argc != 5)
    peer_fail("expected the arguments TASK SIZE CONTROL COUNT");
  peer_job job = {argv[1], (int)strtol(argv[2], NULL, 10), strtod(argv[3], NULL),
                  strtol(argv[4], NULL, 10), cpu_seconds()};
  if (job.size < 1 || !(job.control > 0) || job.count < 1)
    peer_fail("expected a positive SIZE, CONTROL and COUNT");
  return job;
}

static inline int peer_is(const peer_job *job, const char *task) {
  return strcmp(job->task, task) == 0;
}

static inline void peer_print(const double *values, long count) {
  for (long i = 0; i < count; i++)
    printf("%.17g\n", values[i]);
}

static inline void peer_finish(const peer_job *job, const double *state, long count) {
  printf("%.6f\n", cpu_seconds() - job->started);
  peer_print(state, count);
}

#endif
