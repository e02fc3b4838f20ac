/* Runs a program. */
#include "eval/arrays.h"
#include "eval/recompute.h"
#include "lie/lie.h"
#include "linalg/tile.h"
#include "tape/elementary.h"

#if !LS_WIDE
#define VECTOR_MATH(name, arguments) name
#elif defined(__x86_64__) && defined(__GLIBC__)
/* glibc's libmvec, by the names of the x86-64 vector function ABI. */
#if PACK_SIZE == 8
#define VECTOR_MATH(name, arguments) _ZGVeN8##arguments##_##name
#elif PACK_SIZE == 4
#define VECTOR_MATH(name, arguments) _ZGVdN4##arguments##_##name
#else
#define VECTOR_MATH(name, arguments) _ZGVbN2##arguments##_##name
#endif
lane VECTOR_MATH(sin, v)(lane), VECTOR_MATH(cos, v)(lane), VECTOR_MATH(exp, v)(lane),
    VECTOR_MATH(log, v)(lane), VECTOR_MATH(pow, vv)(lane, lane);
#endif

UNROLLED lane call(const ls_instruction *in, const lane *r) {
  lane a = r[in->a], b = r[in->b], out = a;
  switch (in->c) {
#ifdef VECTOR_MATH
  case LS_SIN: return VECTOR_MATH(sin, v)(a);
  case LS_COS: return VECTOR_MATH(cos, v)(a);
  case LS_EXPONENTIAL: return VECTOR_MATH(exp, v)(a);
  case LS_LOGARITHM: return VECTOR_MATH(log, v)(a);
  case LS_POW: return VECTOR_MATH(pow, vv)(a, b);
#endif
  case LS_SQRT:
    for (int i = 0; i < LANES; i++)
      ((double *)&out)[i] = sqrt(lane_get(a, i));
    return out;
  case LS_ABS: return lane_abs(a);
  case LS_MIN: return lane_select(b < a, b, a);
  case LS_MAX: return lane_select(a < b, b, a);
  case LS_LESS: return lane_select(a < b, lane_of(1), lane_of(0));
  case LS_AT_MOST: return lane_select(a <= b, lane_of(1), lane_of(0));
  case LS_EQUAL: return lane_select(a == b, lane_of(1), lane_of(0));
  default:
    for (int i = 0; i < LANES; i++)
      ((double *)&out)[i] = ls_elementaries[in->c].evaluate(lane_get(a, i), lane_get(b, i));
    return out;
  }
}

ls_any_function OWN(ls_native_function)(int elementary) {
  switch (elementary) {
#ifdef VECTOR_MATH
  case LS_SIN: return (ls_any_function)VECTOR_MATH(sin, v);
  case LS_COS: return (ls_any_function)VECTOR_MATH(cos, v);
  case LS_EXPONENTIAL: return (ls_any_function)VECTOR_MATH(exp, v);
  case LS_LOGARITHM: return (ls_any_function)VECTOR_MATH(log, v);
  case LS_POW: return (ls_any_function)VECTOR_MATH(pow, vv);
#endif
  default: return NULL;
  }
}

UNROLLED void sine_and_cosine(const ls_instruction *in, lane *r) {
#if LS_WIDE
  r[in->out] = call(&(ls_instruction){.a = in->a, in->a, LS_SIN}, r);
  r[in->inner] = call(&(ls_instruction){.a = in->a, in->a, LS_COS}, r);
#else
  sincos(r[in->a], r + in->out, r + in->inner);
#endif
}

static void sample(const ls_curve *curve, const double *x, int derivative, double *out) {
  for (int i = 0; i < LANES; i++)
    out[i] = curve->evaluate(curve, x[i], derivative);
}

/* `count` packs of a linear combination, from entry `at`, summed in registers. */
UNROLLED void combine_packs(int count, size_t at, const int *terms, int term_count,
                            const double *constants, const lane *r, lane *out) {
  enum { STRIDE = PACK_SIZE / LANES };
  pack sum[8] = {0};
  for (int k = 0; k < term_count; k++, terms += 2) {
    pack coefficient = r[terms[0]] - (pack){0};
    if (terms[1] >= 0) {
      const unaligned_pack *from = (const unaligned_pack *)(r + terms[1] + at);
      for (int i = 0; i < count; i++)
        sum[i] = pack_fma(coefficient, from[i], sum[i]);
    } else {
      const double *from = constants + ~terms[1] + at;
      for (size_t i = 0; i < (size_t)count; i++)
        sum[i] = pack_fma(coefficient,
                          LS_WIDE ? pack_of(from[i]) : *(const unaligned_pack *)(from + i * STRIDE),
                          sum[i]);
    }
  }
  for (int i = 0; i < count; i++)
    ((unaligned_pack *)(out + at))[i] = sum[i];
}

UNROLLED void combine(const ls_instruction *in, const ls_program *program, lane *r) {
  const int *terms = program->lists + in->a;
  lane *out = r + in->out;
  size_t size = (size_t)in->rows * in->cols, at = 0, stride = PACK_SIZE / LANES;
  for (; at + 8 * stride <= size; at += 8 * stride)
    combine_packs(8, at, terms, in->b, program->constants, r, out);
  for (; at + 4 * stride <= size; at += 4 * stride)
    combine_packs(4, at, terms, in->b, program->constants, r, out);
  for (; at < size; at++) {
    lane sum = lane_of(0);
    for (const int *term = terms; term < terms + 2 * (size_t)in->b; term += 2)
      sum = lane_fma(r[term[0]],
                     term[1] >= 0 ? r[term[1] + at] : lane_of(program->constants[~term[1] + at]),
                     sum);
    out[at] = sum;
  }
}

static void place(const ls_instruction *in, const int *part, lane *r) {
  lane *out = r + in->out;
  if (in->c)
    memset(out, 0, (size_t)in->rows * in->cols * sizeof(lane));
  for (int k = 0; k < in->b; k++, part += 5) {
    size_t height = part[2], width = part[3], stride = part[4];
    for (size_t i = 0; i < height; i++)
#pragma GCC ivdep
      for (size_t j = 0; j < width; j++)
        out[part[1] + i * in->cols + j] = r[part[0] + i * stride + j];
  }
}

/* Takes `count` instructions, or with lanes one. */
static void find_zeros(const ls_instruction *in, int count, const ls_program *program, lane *r) {
  const ls_equation *equation = program->equations[in->c];
  double *operands = (double *)(r + program->work), *to = operands;
  for (int j = 0; j < count; j++)
    for (int l = 0; l < LANES; l++)
      for (int k = 0; k < in->b; k++)
        *to++ = lane_get(r[program->lists[in[j].a + k]], l);
  equation->solve(equation, count * LANES, operands, to);
  for (int j = 0; j < count; j++)
    for (int l = 0; l < LANES; l++)
      for (int i = 0; i < in->rows; i++)
        ((double *)(r + in[j].out + i))[l] = *to++;
}

static __attribute__((noinline)) void run_matrix(const ls_instruction *in,
                                                 const ls_program *program, lane *r) {
  lane *out = r + in->out, *work = r + program->work;
  switch (in->op) {
  case LS_COMBINE: combine(in, program, r); break;
  case LS_PLACE: place(in, program->lists + in->a, r); break;
  case LS_ASSEMBLE:
    for (int i = 0; i < in->rows * in->cols; i++)
      out[i] = r[program->lists[in->a + i]];
    break;
  case LS_SELECT_MATRIX:
    for (int i = 0; i < in->rows * in->cols; i++)
      out[i] = lane_select(r[in->a] > 0, r[in->b + i], r[in->c + i]);
    break;
  case LS_TRANSPOSE:
    for (int i = 0; i < in->rows; i++)
      for (int j = 0; j < in->cols; j++)
        out[i * in->cols + j] = r[in->a + j * in->rows + i];
    break;
  case LS_PRODUCT:
    OWN(ls_product)(in->rows, in->inner, in->cols, r + in->a, r + in->b, NULL, out);
    break;
  case LS_SOLVE:
    (in->c ? OWN(ls_solve_shifted) : OWN(ls_solve))(in->rows, in->cols, r + in->a, r + in->b, out,
                                                    work);
    break;
  case LS_DETERMINANT: OWN(ls_determinant)(in->inner, r + in->a, out, work); break;
  case LS_LOG: OWN(ls_log)(in->rows, r + in->a, out, work); break;
  default:
    OWN(ls_exp)
    (in->cols, r + in->a, in->b == LS_NONE ? NULL : r + in->b, out,
     in->c == LS_NONE ? NULL : r + in->c, work);
  }
}

/* One degree of freedom is common, and there a call would cost as much as the operation. */
UNROLLED bool run_two_by_two(const ls_instruction *in, const ls_program *program, lane *r) {
  if (in->rows != 2 || in->cols != 2)
    return false;
  if (in->op == LS_COMBINE)
    combine_packs(4, 0, program->lists + in->a, in->b, program->constants, r, r + in->out);
  else if (in->op == LS_PRODUCT && in->inner == 2)
    product_tile(2, 2, 2, 2, r + in->a, r + in->b, NULL, r + in->out);
  else
    return false;
  return true;
}

UNROLLED void recompute_overflows(const ls_program *program, lane *r) {
  lane sum = lane_of(0);
  for (int k = 0; k < program->guarded_count; k++) {
    const lane *first = r + program->guarded[k].first;
    int count = program->guarded[k].count;
    if (count > 1 && OWN(ls_all_finite)(count, first))
      continue;
    for (int i = 0; i < count; i++)
      sum += first[i];
  }
  for (int l = 0; !lane_is_finite(sum) && l < LANES; l++)
    if (!isfinite(lane_get(sum, l)))
      ls_recompute(program, (double *)r + l, LANES);
}

UNROLLED void interpret(const ls_instruction *in, const ls_instruction *end,
                        const ls_program *program, lane *r) {
  for (; in < end; in++) {
    lane *out = r + in->out;
    switch (in->op) {
    case LS_ADD: *out = r[in->a] + r[in->b]; break;
    case LS_SUBTRACT: *out = r[in->a] - r[in->b]; break;
    case LS_MULTIPLY: *out = r[in->a] * r[in->b]; break;
    case LS_DIVIDE: *out = r[in->a] / r[in->b]; break;
    case LS_NEGATE: *out = -r[in->a]; break;
    case LS_MULTIPLY_ADD: *out = r[in->a] * r[in->b] + r[in->c]; break;
    case LS_MULTIPLY_SUBTRACT: *out = r[in->a] * r[in->b] - r[in->c]; break;
    case LS_SUBTRACT_MULTIPLE: *out = r[in->c] - r[in->a] * r[in->b]; break;
    case LS_SELECT: *out = lane_select(r[in->a] > 0, r[in->b], r[in->c]); break;
    case LS_ENTRY:
    case LS_SHIFT: *out = r[in->a]; break;
    case LS_CALL: *out = call(in, r); break;
    case LS_SCALED_CALL: *out = call(in, r) * r[in->inner]; break;
    case LS_SINE_AND_COSINE: sine_and_cosine(in, r); break;
    case LS_CURVE:
      sample(program->curves[in->c], (double *)(r + in->a), (int)lane_get(r[in->b], 0),
             (double *)out);
      break;
    case LS_ZERO_OF: {
      int count = LS_WIDE || in + in->inner > end ? 1 : in->inner;
      find_zeros(in, count, program, r);
      in += count - 1;
      break;
    }
    case LS_LOOP:
    case LS_LOAD:
    case LS_SUMS:
      OWN(ls_run_array)(in, program, (double *)r);
      ls_usage.has_arrays = true;
      in += in->op == LS_LOOP ? in->a : 0;
      break;
    default:
      if (!LS_WIDE || !run_two_by_two(in, program, r))
        run_matrix(in, program, r);
    }
  }
}

void OWN(ls_run_instruction)(const ls_instruction *in, const ls_program *program,
                             double *registers) {
  interpret(in, in + 1, program, (lane *)registers);
}

ls_status OWN(ls_evaluate)(ls_function *function) {
  const ls_program *program = function->program;
  lane *r = (lane *)function->registers;
  bool is_finite = false;
  if (function->machine.code) {
    is_finite = ls_run_machine_code(&function->machine, function);
  } else {
    interpret(program->code, program->code + program->length, program, r);
    if (ls_is_due(&function->machine, program->overhead))
      ls_translate_function(function);
  }
  if (!is_finite && program->guarded_count > 0)
    recompute_overflows(program, r);
  if (program->domain != LS_NONE && lane_any(r[program->domain] == 0))
    return ls_check_domain(function, 0, LANES);
  return LS_OK;
}
