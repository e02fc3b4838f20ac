/* GSL's own driver with rk8pd, over whole periods of an eccentric Kepler orbit. */
#include "nonlinear.h"
#include <gsl/gsl_errno.h>
#include <gsl/gsl_odeiv2.h>

static int right_hand_side(double t, const double *y, double *rate, void *parameters) {
  (void)t;
  (void)parameters;
  kepler_force(y, rate + 2);
  rate[0] = y[2];
  rate[1] = y[3];
  return GSL_SUCCESS;
}

int main(int argc, char **argv) {
  const peer_job job = peer_start(argc, argv);
  if (!peer_is_sized(&job, "eccentric", 2))
    peer_fail("expected the task eccentric, of size 2");
  double t = 0, y[4];
  kepler_start(0.9, y, y + 2);
  gsl_odeiv2_system system = {right_hand_side, NULL, 4, NULL};
  gsl_odeiv2_driver *driver =
      gsl_odeiv2_driver_alloc_y_new(&system, gsl_odeiv2_step_rk8pd, 0.1, job.control, job.control);
  if (gsl_odeiv2_driver_apply(driver, &t, 2 * M_PI * (double)job.count, y) != GSL_SUCCESS)
    peer_fail("rk8pd failed");
  peer_finish(&job, y, 4);
  gsl_odeiv2_driver_free(driver);
  return 0;
}
