/* GSL on OpenBLAS: Lie-Gauss over gsl_linalg_exponential_ss, and the adaptive rk8pd.
 * GSL's default handler aborts on a failed allocation or a wrong shape. */
#include "peer.h"
#include <gsl/gsl_blas.h>
#include <gsl/gsl_linalg.h>
#include <gsl/gsl_odeiv2.h>
#include <gsl/gsl_version.h>

char *openblas_get_config(void);

typedef void fill_matrix(double t, gsl_matrix *a, gsl_matrix *const *parts);

static void paper_matrix(double t, gsl_matrix *a, gsl_matrix *const *parts) {
  (void)parts;
  double k = stiffness(t);
  gsl_matrix_set_zero(a);
  for (int i = 0; i < PAPER_HALF; i++) {
    a->data[i * a->tda + PAPER_HALF + i] = 1;
    a->data[(PAPER_HALF + i) * a->tda + i] = -k;
  }
}

static void dense_matrix(double t, gsl_matrix *a, gsl_matrix *const *parts) {
  double s = sin(t), c = cos(0.7 * t);
  for (size_t i = 0; i < a->size1 * a->size2; i++)
    a->data[i] = parts[0]->data[i] + s * parts[1]->data[i] + c * parts[2]->data[i];
}

/* Takes over y, which holds the initial value. */
static void lie_gauss(const peer_job *job, fill_matrix *fill, gsl_matrix *const *parts,
                      gsl_vector *y) {
  size_t n = y->size;
  double h = job->control, offset = sqrt(3) / 6, weight = sqrt(3) * h * h / 12;
  gsl_matrix *a1 = gsl_matrix_alloc(n, n), *a2 = gsl_matrix_alloc(n, n);
  gsl_matrix *omega = gsl_matrix_alloc(n, n), *m = gsl_matrix_alloc(n, n);
  gsl_vector *next = gsl_vector_alloc(n);
  for (long k = 0; k < job->count; k++) {
    double t = (double)k * h;
    fill(t + (0.5 - offset) * h, a1, parts);
    fill(t + (0.5 + offset) * h, a2, parts);
    for (size_t i = 0; i < n * n; i++)
      omega->data[i] = h / 2 * (a1->data[i] + a2->data[i]);
    gsl_blas_dgemm(CblasNoTrans, CblasNoTrans, weight, a2, a1, 1, omega);
    gsl_blas_dgemm(CblasNoTrans, CblasNoTrans, -weight, a1, a2, 1, omega);
    gsl_linalg_exponential_ss(omega, m, GSL_PREC_DOUBLE);
    gsl_blas_dgemv(CblasNoTrans, 1, m, y, 0, next);
    gsl_vector_memcpy(y, next);
  }
  peer_finish(job, y->data, (long)n);
  gsl_matrix_free(a1);
  gsl_matrix_free(a2);
  gsl_matrix_free(omega);
  gsl_matrix_free(m);
  gsl_vector_free(next);
  gsl_vector_free(y);
}

static void paper(const peer_job *job) {
  gsl_vector *y = gsl_vector_alloc(PAPER_SIZE);
  memcpy(y->data, paper_y0, sizeof paper_y0);
  lie_gauss(job, paper_matrix, NULL, y);
}

static void dense(const peer_job *job) {
  int n = job->size;
  gsl_matrix *parts[3];
  for (int k = 0; k < 3; k++) {
    parts[k] = gsl_matrix_alloc(n, n);
    for (int i = 0; i < n * n; i++)
      parts[k]->data[i] = dense_a(n, k, i / n, i % n);
  }
  gsl_vector *y = gsl_vector_alloc(n);
  for (int i = 0; i < n; i++)
    y->data[i] = dense_y0(i);
  lie_gauss(job, dense_matrix, parts, y);
  for (int k = 0; k < 3; k++)
    gsl_matrix_free(parts[k]);
}

static int right_hand_side(double t, const double *y, double *rate, void *parameters) {
  (void)parameters;
  paper_rate(t, y, rate);
  return GSL_SUCCESS;
}

static void energies(const peer_job *job) {
  gsl_odeiv2_system system = {right_hand_side, NULL, PAPER_SIZE, NULL};
  gsl_odeiv2_driver *driver = gsl_odeiv2_driver_alloc_y_new(&system, gsl_odeiv2_step_rk8pd, 0.1,
                                                            job->control, job->control);
  gsl_vector *energy = gsl_vector_alloc(job->count + 1);
  double t = 0, y[PAPER_SIZE];
  memcpy(y, paper_y0, sizeof y);
  for (long k = 0; k <= job->count; k++) {
    if (gsl_odeiv2_driver_apply(driver, &t, (double)k * SAMPLE_GAP, y) != GSL_SUCCESS)
      peer_fail("rk8pd failed");
    energy->data[k] = paper_energy(t, y);
  }
  peer_finish(job, y, PAPER_SIZE);
  peer_print(energy->data, job->count + 1);
  gsl_vector_free(energy);
  gsl_odeiv2_driver_free(driver);
}

int main(int argc, char **argv) {
  if (argc == 1) {
    printf("GSL %s on %s\n", gsl_version, openblas_get_config());
    return 0;
  }
  peer_job job = peer_start(argc, argv);
  if (peer_is(&job, "paper"))
    paper(&job);
  else if (peer_is(&job, "dense"))
    dense(&job);
  else if (peer_is(&job, "energies"))
    energies(&job);
  else
    peer_fail("expected the task paper, dense or energies");
  return 0;
}
