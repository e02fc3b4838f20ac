#include "eval/recompute.h"
#include "eval/unbounded.h"
#include "tape/elementary.h"
#include <float.h>
#include <stdlib.h>

/* Real errors are half an ulp at most. The margin covers trial errors that happen to cancel. */
static const double largest_disturbance = 32 * DBL_EPSILON;

typedef struct {
  ls_unbounded value;
  bool varies; /* with y */
} scalar;

/* Scalars live in both register files, and matrices in the plain one only. */
typedef struct {
  const ls_program *program;
  double *plain;
  scalar *scalars;
  bool matrices_vary, time_varies;
  bool *outcomes;  /* of the comparisons, by instruction; a disturbed run keeps to them */
  uint64_t random; /* 0 disturbs nothing */
} machine;

static double disturbance(machine *m) {
  m->random *= 0xd1342543de82ef95U;
  return 1 + largest_disturbance * 0x1p-63 * (double)(int64_t)m->random;
}

static scalar rounded(machine *m, ls_unbounded value, bool varies) {
  value.fraction *= varies ? disturbance(m) : 1;
  return (scalar){value, varies};
}

static scalar negation(scalar a) { return (scalar){ls_unbounded_negate(a.value), a.varies}; }

static scalar sum(machine *m, scalar a, scalar b) {
  return rounded(m, ls_unbounded_add(a.value, b.value), a.varies || b.varies);
}

static scalar product(machine *m, scalar a, scalar b) {
  return rounded(m, ls_unbounded_multiply(a.value, b.value), a.varies || b.varies);
}

/* What is exact stays so: a disturbed whole number could cross a jump further on. */
static scalar call(machine *m, int elementary, scalar a, scalar b) {
  if (elementary == LS_MIN || elementary == LS_MAX) {
    double excess = ls_unbounded_add(b.value, ls_unbounded_negate(a.value)).fraction;
    return (elementary == LS_MIN ? excess < 0 : excess > 0) ? b : a;
  }
  return rounded(m, ls_unbounded_call(elementary, a.value, b.value),
                 !ls_is_flat(elementary) && (a.varies || b.varies));
}

static scalar scalar_result(machine *m, const ls_instruction *in) {
  const scalar *r = m->scalars;
  scalar a = r[in->a], b = in->b == LS_NONE ? a : r[in->b];
  switch (in->op) {
  case LS_ADD: return sum(m, a, b);
  case LS_SUBTRACT: return sum(m, a, negation(b));
  case LS_MULTIPLY: return product(m, a, b);
  case LS_DIVIDE: return rounded(m, ls_unbounded_divide(a.value, b.value), a.varies || b.varies);
  case LS_NEGATE: return negation(a);
  case LS_MULTIPLY_ADD: return sum(m, product(m, a, b), r[in->c]);
  case LS_MULTIPLY_SUBTRACT: return sum(m, product(m, a, b), negation(r[in->c]));
  case LS_SUBTRACT_MULTIPLE: return sum(m, r[in->c], negation(product(m, a, b)));
  case LS_SELECT: return a.value.fraction > 0 ? b : r[in->c];
  case LS_CALL: return call(m, in->c, a, b);
  default: return product(m, call(m, in->c, a, b), r[in->inner]);
  }
}

static scalar sample(machine *m, const ls_instruction *in) {
  const ls_curve *curve = m->program->curves[in->c];
  double x = m->plain[in->a], value = curve->evaluate(curve, x, (int)m->plain[in->b]);
  if (curve->is_table)
    return (scalar){ls_unbounded_of(value, 0), false};
  if (m->scalars[in->a].varies)
    value += (disturbance(m) - 1) * curve->terms(curve, x, (int)m->plain[in->b]);
  return (scalar){ls_unbounded_of(value, 0), m->scalars[in->a].varies};
}

/* Leaves matrices to the usual evaluator. */
static void run_matrix(machine *m, const ls_instruction *in) {
  ls_program single = *m->program;
  single.code = in;
  single.length = 1;
  single.guarded_count = 0;
  single.domain = LS_NONE;
  ls_evaluate(false)(&(ls_function){.registers = m->plain, .program = &single});
  bool is_list = in->op == LS_ASSEMBLE || in->op == LS_COMBINE || in->op == LS_ZERO_OF;
  for (int i = 0; is_list && i < in->b; i++)
    m->matrices_vary |= m->scalars[single.lists[in->a + (in->op == LS_COMBINE ? 2 : 1) * i]].varies;
  for (int i = 0; m->matrices_vary && i < in->rows * in->cols; i++)
    m->plain[in->out + i] *= disturbance(m);
}

static void store(machine *m, int place, scalar result) {
  m->scalars[place] = result;
  m->plain[place] = ls_unbounded_value(result.value);
}

static bool is_comparison(const ls_instruction *in) {
  return in->op == LS_CALL && in->c >= LS_LESS && in->c <= LS_EQUAL;
}

static void run(machine *m, const double *registers, size_t stride) {
  const ls_program *program = m->program;
  m->matrices_vary = false;
  for (int i = 0; i < program->input_count; i++)
    store(m, i,
          rounded(m, ls_unbounded_of(registers[i * stride], 0),
                  i == LS_INPUT_T
                      ? m->time_varies
                      : i >= LS_INPUT_Y && i < program->input_count - program->parameter_count));
  for (const ls_instruction *in = program->code; in < program->code + program->length; in++) {
    if (in->op < LS_CURVE || in->op == LS_SELECT || in->op >= LS_MULTIPLY_ADD) {
      scalar result = scalar_result(m, in);
      bool *outcome = m->outcomes + (in - program->code);
      if (is_comparison(in) && m->random)
        result.value = ls_unbounded_of(*outcome, 0);
      *outcome = result.value.fraction != 0;
      store(m, in->out, result);
      continue;
    }
    if (in->op == LS_CURVE) {
      store(m, in->out, sample(m, in));
      continue;
    }
    run_matrix(m, in);
    if (in->rows == 0)
      store(m, in->out,
            rounded(m, ls_unbounded_of(m->plain[in->out], 0),
                    m->matrices_vary && in->op != LS_SHIFT));
  }
}

/* Without memory there is no machine, and the caller's results stay as they are. */
static bool start(machine *m, const ls_program *program) {
  *m = (machine){program,
                 .plain = malloc(program->register_count * (sizeof(double) + sizeof(scalar)) +
                                 program->length)};
  if (!m->plain)
    return false;
  m->scalars = (scalar *)(m->plain + program->register_count);
  m->outcomes = (bool *)(m->scalars + program->register_count);
  for (int k = 0; k < program->preset_count; k++) {
    ls_preset preset = program->presets[k];
    memcpy(m->plain + preset.to, program->constants + preset.from, preset.count * sizeof(double));
    m->scalars[preset.to] = (scalar){ls_unbounded_of(m->plain[preset.to], 0), false};
  }
  return true;
}

void ls_recompute(const ls_program *program, double *registers, int stride) {
  machine m;
  for (size_t i = 0; i < (size_t)program->input_count; i++)
    if (!isfinite(registers[i * stride]))
      return;
  if (!start(&m, program))
    return;
  run(&m, registers, stride);
  for (int k = 0; k < program->guarded_count; k++)
    registers[(size_t)program->guarded[k] * stride] = m.plain[program->guarded[k]];
  free(m.plain);
}

void ls_rounding_errors(const ls_function *function, int seed, double *errors) {
  const ls_program *program = function->program;
  machine m;
  memset(errors, 0, program->output_count * sizeof(double));
  if (!start(&m, program))
    return;
  m.time_varies = seed < 0;
  bool compares = false;
  for (int k = 0; k < program->length; k++)
    compares |= is_comparison(program->code + k);
  if (compares)
    run(&m, function->registers, 1);
  m.random = (2 * (uint64_t)seed + 1) * 0x9e3779b97f4a7c15U;
  for (int trial = 0; trial < LS_ROUNDING_RUNS; trial++) {
    run(&m, function->registers, 1);
    for (int k = 0; k < program->output_count; k++) {
      double change = fabs(m.plain[program->outputs[k]] - function->registers[program->outputs[k]]);
      errors[k] = change > errors[k] && change < INFINITY ? change : errors[k];
    }
  }
  free(m.plain);
}
