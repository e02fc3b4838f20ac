/* Prince and Dormand's 8(7) pair. GSL shows its coefficients in a step of length 1 from 0, when
 * the slope of each stage is a unit vector. */
#include "step/runge_kutta.h"
#include <gsl/gsl_errno.h>
#include <gsl/gsl_odeiv2.h>

enum { STAGES = 13 };

typedef struct {
  double a[STAGES][STAGES], b[STAGES], c[STAGES], error[STAGES];
  int stages;
} coefficients;

static int note_stage(double t, const double *y, double *slope, void *context) {
  coefficients *found = context;
  if (found->stages == STAGES)
    return GSL_EBADFUNC;
  for (int j = 0; j < STAGES; j++) {
    found->a[found->stages][j] = y[j];
    slope[j] = j == found->stages;
  }
  found->c[found->stages++] = t;
  return GSL_SUCCESS;
}

bool ls_rk8pd_tableau(ls_tableaus *tableaus) {
  static coefficients found;
  gsl_odeiv2_step *step =
      found.stages ? NULL : gsl_odeiv2_step_alloc(gsl_odeiv2_step_rk8pd, STAGES);
  if (step) {
    gsl_odeiv2_system system = {note_stage, NULL, STAGES, &found};
    gsl_odeiv2_step_apply(step, 0, 1, found.b, found.error, NULL, NULL, &system);
    gsl_odeiv2_step_free(step);
  }
  *tableaus = (ls_tableaus){STAGES,  {*found.a, *found.a}, {found.b, found.b},
                            found.c, .error = found.error, .error_order = 8};
  return found.stages == STAGES;
}
