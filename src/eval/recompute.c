#include "eval/recompute.h"
#include "eval/arrays.h"
#include "eval/unbounded.h"
#include "tape/array.h"
#include "tape/elementary.h"
#include <float.h>
#include <stdlib.h>

/* Real errors are half an ulp at most. The margin covers trial errors that happen to cancel. */
static const double largest_disturbance = 32 * DBL_EPSILON;

typedef struct {
  ls_unbounded value;
  bool varies; /* with y */
} scalar;

/* Scalars and arrays live in both register files, and matrices in the plain one only. */
typedef struct {
  const ls_program *program;
  double *plain;
  scalar *scalars;
  bool matrices_vary, time_varies;
  bool *outcomes, *outcome; /* of the comparisons, in turn; a disturbed run keeps to them */
  uint64_t random;          /* 0 disturbs nothing */
} machine;

/* It is drawn from the number's own digits, so that the order of the instructions does not matter.
 */
static double disturbance(const machine *m, double x) {
  uint64_t bits;
  memcpy(&bits, &x, sizeof bits);
  bits = (bits << 12 ^ m->random) * m->random;
  bits = (bits ^ bits >> 32) * 0xd1342543de82ef95U;
  return 1 + largest_disturbance * 0x1p-63 * (double)(int64_t)bits;
}

static scalar rounded(const machine *m, ls_unbounded value, bool varies) {
  value.fraction *= varies ? disturbance(m, value.fraction) : 1;
  return (scalar){value, varies};
}

static scalar negation(scalar a) { return (scalar){ls_unbounded_negate(a.value), a.varies}; }

static scalar sum(machine *m, scalar a, scalar b) {
  bool is_exact = a.value.fraction == 0 || b.value.fraction == 0;
  scalar total = {ls_unbounded_add(a.value, b.value), a.varies || b.varies};
  return is_exact ? total : rounded(m, total.value, total.varies);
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

static scalar scalar_result(machine *m, const ls_instruction *in, const scalar *r) {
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
    value += (disturbance(m, x) - 1) * curve->terms(curve, x, (int)m->plain[in->b]);
  return (scalar){ls_unbounded_of(value, 0), m->scalars[in->a].varies};
}

/* Leaves matrices to the usual evaluator. */
static void run_matrix(machine *m, const ls_instruction *in) {
  ls_run_instruction(false)(in, m->program, m->plain);
  bool is_list = in->op == LS_ASSEMBLE || in->op == LS_COMBINE || in->op == LS_ZERO_OF;
  for (int i = 0; is_list && i < in->b; i++)
    m->matrices_vary |=
        m->scalars[m->program->lists[in->a + (in->op == LS_COMBINE ? 2 : 1) * i]].varies;
  for (int i = 0; m->matrices_vary && i < in->rows * in->cols; i++)
    m->plain[in->out + i] *= disturbance(m, m->plain[in->out + i]);
  for (int i = 0; in->op == LS_ASSEMBLE && in->cols == 1 && i < in->rows; i++)
    m->scalars[in->out + i] = m->scalars[m->program->lists[in->a + i]];
}

static void store(machine *m, int place, scalar result) {
  m->scalars[place] = result;
  m->plain[place] = ls_unbounded_value(result.value);
}

static bool is_comparison(const ls_instruction *in) {
  return in->op == LS_CALL && in->c >= LS_LESS && in->c <= LS_EQUAL;
}

static scalar operate(machine *m, const ls_instruction *in, const scalar *r) {
  scalar result = scalar_result(m, in, r);
  if (is_comparison(in) && m->random)
    result.value = ls_unbounded_of(*m->outcome, 0);
  if (is_comparison(in))
    *m->outcome++ = result.value.fraction != 0;
  return result;
}

static scalar load(const machine *m, const ls_instruction *in, int index) {
  ptrdiff_t at = in->a + ls_load_offset(in, m->program, index);
  return in->inner ? (scalar){ls_unbounded_of(m->program->constants[at], 0), false}
                   : m->scalars[at];
}

static void run_loop(machine *m, const ls_instruction *loop) {
  scalar *slots = m->scalars + m->program->work;
  for (int i = 0; i < loop->rows; i++)
    for (const ls_instruction *in = loop + 1; in <= loop + loop->a; in++) {
      int at = in->out + (in->op == LS_TOTAL ? 0 : i * in->b);
      if (in->op == LS_STORE || (in->op == LS_TOTAL && i == 0))
        store(m, at, slots[in->a]);
      else if (in->op == LS_ADD_AT || in->op == LS_TOTAL)
        store(m, at, sum(m, m->scalars[at], slots[in->a]));
      else
        slots[in->out] = in->op == LS_LOAD ? load(m, in, i) : operate(m, in, slots);
    }
}

static void run_sums(machine *m, const ls_instruction *in) {
  const int *table = m->program->lists + in->c;
  for (int i = 0; i < in->rows; i++) {
    scalar total = {ls_unbounded_of(0, 0), false};
    for (int k = 1; k <= *table; k++) {
      int entry = table[k * LS_SUMS_AT_ONCE + i % LS_SUMS_AT_ONCE];
      scalar term = m->scalars[in->a + entry / 2];
      term = entry % 2 ? negation(term) : term;
      total = sum(m, total, term);
    }
    store(m, in->out + i, total);
    table += (i + 1) % LS_SUMS_AT_ONCE ? 0 : LS_SUMS_AT_ONCE * (1 + *table);
  }
}

static void run_instruction(machine *m, const ls_instruction *in) {
  if (in->op == LS_LOOP) {
    run_loop(m, in);
  } else if (in->op == LS_SUMS) {
    run_sums(m, in);
  } else if (in->op == LS_LOAD) {
    for (int i = 0; i < in->rows; i++)
      store(m, in->out + i, load(m, in, i));
  } else if (in->op == LS_SINE_AND_COSINE) {
    store(m, in->out, call(m, LS_SIN, m->scalars[in->a], m->scalars[in->a]));
    store(m, in->inner, call(m, LS_COS, m->scalars[in->a], m->scalars[in->a]));
  } else if (in->op == LS_CURVE) {
    store(m, in->out, sample(m, in));
  } else if (in->op <= LS_SELECT || in->op >= LS_MULTIPLY_ADD) {
    store(m, in->out, operate(m, in, m->scalars));
  } else {
    run_matrix(m, in);
    if (in->rows == 0)
      store(m, in->out,
            rounded(m, ls_unbounded_of(m->plain[in->out], 0),
                    m->matrices_vary && in->op != LS_SHIFT));
  }
}

static void run(machine *m, const double *registers, size_t stride) {
  const ls_program *program = m->program;
  m->matrices_vary = false;
  for (int i = 0; i < program->input_count; i++) {
    scalar input = {ls_unbounded_of(registers[i * stride], 0),
                    i == LS_INPUT_T
                        ? m->time_varies
                        : i >= LS_INPUT_Y && i < program->input_count - program->parameter_count};
    /* Equal entries of y have to part. */
    input.value.fraction *= input.varies ? disturbance(m, M_PI * (i + 1)) : 1;
    store(m, i, input);
  }
  m->outcome = m->outcomes;
  for (const ls_instruction *in = program->code; in < program->code + program->length; in++) {
    run_instruction(m, in);
    in += in->op == LS_LOOP ? in->a : 0;
  }
}

static size_t count_comparisons(const ls_program *program) {
  size_t count = 0;
  for (int k = 0, repeats = 1, end = 0; k < program->length; k++) {
    const ls_instruction *in = program->code + k;
    if (in->op == LS_LOOP)
      repeats = in->rows, end = k + in->a;
    count += is_comparison(in) ? k <= end ? repeats : 1 : 0;
  }
  return count;
}

/* Without memory there is no machine, and the caller's results stay as they are. */
static bool start(machine *m, const ls_program *program) {
  *m = (machine){program,
                 .plain = malloc(program->register_count * (sizeof(double) + sizeof(scalar)) +
                                 count_comparisons(program))};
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
    for (size_t at = program->guarded[k].first, i = 0; i < (size_t)program->guarded[k].count; i++)
      registers[(at + i) * stride] = m.plain[at + i];
  free(m.plain);
}

void ls_rounding_errors(const ls_function *function, int seed, double *errors) {
  const ls_program *program = function->program;
  machine m;
  memset(errors, 0, program->output_count * sizeof(double));
  if (!start(&m, program))
    return;
  m.time_varies = seed < 0;
  if (count_comparisons(program) > 0)
    run(&m, function->registers, 1);
  for (int trial = 0; trial < LS_ROUNDING_RUNS; trial++) {
    m.random = (2 * (uint64_t)(LS_ROUNDING_RUNS * (int64_t)seed + trial) + 1) * 0x9e3779b97f4a7c15U;
    run(&m, function->registers, 1);
    for (int k = 0; k < program->output_count; k++) {
      double change = fabs(m.plain[program->outputs[k]] - function->registers[program->outputs[k]]);
      errors[k] = change > errors[k] && change < INFINITY ? change : errors[k];
    }
  }
  free(m.plain);
}
