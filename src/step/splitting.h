/* Drifts and kicks for H = T(p, t) + V(q, t). A drift moves q by H_p, and a kick moves p by -H_q.
 * Their functions give H_p or H_q, and if extended T_t or V_t. */
#ifndef LS_SPLITTING_H
#define LS_SPLITTING_H

#include "step/field.h"

enum { LS_DRIFT, LS_KICK };

typedef struct {
  bool kick;
  double weight, time;
} ls_flow;

typedef struct {
  ls_field field; /* its functions are the drift and the kick */
  const ls_flow *flows;
  int flow_count;
  bool has_unit_mass; /* the record says that the velocity is p itself, and that T is free of t */
  bool hands_on;      /* a step ends as the next one begins, and keeps its last evaluation for it */
  bool reads_all[2];  /* the function needs both halves of y */
} ls_splitting;

ls_stepper *ls_splitting_stepper(ls_function *drift, ls_function *kick, const ls_flow *flows,
                                 int flow_count, bool extended, int rows, int cols,
                                 ls_arena *arena);

typedef ls_field_steps ls_splitting_steps_kernel;
LS_DECLARE_KERNEL(ls_splitting_steps)

#endif
