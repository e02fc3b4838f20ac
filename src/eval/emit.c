#include "eval/emit.h"
#include "linalg/stumpff.h"
#include "tape/elementary.h"
#include <math.h>
#include <stdlib.h>

/* The kernels are as fast for a larger matrix. */
enum { MOST_UNROLLED_ENTRIES = 16 };

bool ls_begin_emitter(ls_emitter *e, ls_ir *ir, const ls_function *function, ls_value address) {
  const ls_program *p = function->program;
  *e = (ls_emitter){ir, p, function->wide,
                    .registers = calloc(p->register_count, sizeof(ls_register)),
                    .known = malloc(p->register_count * sizeof(int))};
  ir->has_failed |= !e->registers || !e->known;
  if (ir->has_failed)
    return false;
  ir->width = ls_lanes(function->wide);
  e->memory = ls_ir_member(ir, address, offsetof(ls_function, registers), "double*");
  e->program_address = ls_ir_member(ir, address, offsetof(ls_function, program), "i8*");
  e->lists = ls_ir_member(ir, e->program_address, offsetof(ls_program, lists), "i32*");
  e->constants = ls_ir_member(ir, e->program_address, offsetof(ls_program, constants), "double*");
  for (int k = 0; k < p->preset_count; k++)
    for (int i = 0; i < p->presets[k].count; i++)
      e->registers[p->presets[k].to + i].is_fixed = true;
  for (int i = p->input_count - p->parameter_count; i < p->input_count; i++)
    e->registers[i].is_fixed = function->parameters.cols <= 1;
  return true;
}

void ls_end_emitter(ls_emitter *e) {
  free(e->registers);
  free(e->known);
}

static ls_value address_of(ls_emitter *e, int index) {
  return ls_ir_offset(e->ir, e->memory, index * e->ir->width);
}

void ls_write_register(ls_emitter *e, int index, ls_value value) {
  ls_register *r = e->registers + index;
  if (!r->value)
    e->known[e->known_count++] = index;
  *r = (ls_register){value, true, r->is_fixed, false};
}

ls_value ls_read_register(ls_emitter *e, int index) {
  ls_register *r = e->registers + index;
  if (!r->value) {
    ls_write_register(e, index, ls_ir_load(e->ir, address_of(e, index), r->is_fixed));
    r->is_unsaved = false;
  }
  return r->value;
}

static void save(ls_emitter *e, int index) {
  if (e->registers[index].is_unsaved)
    ls_ir_store(e->ir, address_of(e, index), e->registers[index].value);
  e->registers[index].is_unsaved = false;
}

void ls_forget_registers(ls_emitter *e, bool saves) {
  for (int k = 0; k < e->known_count; k++) {
    if (saves)
      save(e, e->known[k]);
    e->registers[e->known[k]] = (ls_register){.is_fixed = e->registers[e->known[k]].is_fixed};
  }
  e->known_count = 0;
}

static ls_value choose(ls_ir *ir, const char *comparison, ls_value x, ls_value y, ls_value yes,
                       ls_value no) {
  return ls_ir_value(ir, "select $M $v, $T $v, $T $v", ls_ir_apply(ir, comparison, x, y), yes, no);
}

static ls_value call_function(ls_ir *ir, uintptr_t function, int arity, ls_value a, ls_value b) {
  return ls_ir_value(
      ir,
      arity == 1
          ? "call $T inttoptr (i64 $a to $T ($T)*)($T $v) readnone nounwind willreturn"
          : "call $T inttoptr (i64 $a to $T ($T, $T)*)($T $v, $T $v) readnone nounwind willreturn",
      function, a, b);
}

static ls_value call_library(ls_emitter *e, int elementary, ls_value a, ls_value b) {
  ls_ir *ir = e->ir;
  ls_any_function native = ls_native_function(e->wide)(elementary);
  int width = ir->width, arity = native ? ls_elementaries[elementary].arity : 2;
  if (native && e->wide)
    return call_function(ir, (uintptr_t)native, arity, a, b);
  ls_value result = 0;
  for (int l = 0; l < width; l++) {
    ls_value x = ls_ir_extract(ir, a, l), y = ls_ir_extract(ir, b, l);
    ir->width = 1;
    x = call_function(ir,
                      native ? (uintptr_t)native : (uintptr_t)ls_elementaries[elementary].evaluate,
                      arity, x, y);
    ir->width = width;
    result = ls_ir_insert(ir, result, x, l);
  }
  return result;
}

static ls_value linear_term(ls_ir *ir, const ls_value *a, ls_value z) {
  return ls_ir_apply(ir, "fsub", a[0], ls_ir_apply(ir, "fmul", z, a[1]));
}

/* The short series of ls_stumpff, which is all that a rotation by a small angle needs. */
static ls_value call_stumpff(ls_emitter *e, ls_value order, ls_value z) {
  ls_ir *ir = e->ir;
  ls_value k = ls_ir_value(ir, "fptosi double $v to i64", ls_ir_extract(ir, order, 0)), a[6];
  ls_value is_high = ls_ir_value(ir, "icmp ugt i64 $v, $d", k, LS_HIGHEST_SHORT_STUMPFF);
  ls_value first = ls_ir_value(
      ir, "getelementptr double, double* inttoptr (i64 $a to double*), i64 $v",
      (uintptr_t)ls_inverse_factorials, ls_ir_value(ir, "select i1 $v, i64 0, i64 $v", is_high, k));
  for (int j = 0; j < 6; j++)
    a[j] = ls_ir_repeat(ir, ls_ir_value(ir, "load double, double* $v, !invariant.load !0",
                                        ls_ir_offset(ir, first, 2 * j)));
  ls_value square = ls_ir_apply(ir, "fmul", z, z), sum = a[5], result = ls_ir_variable(ir);
  for (int j = 3; j > 0; j -= 2)
    sum = ls_ir_apply(ir, "fadd", linear_term(ir, a + j, z), ls_ir_apply(ir, "fmul", square, sum));
  ls_ir_set(ir, result, linear_term(ir, (ls_value[]){a[0], sum}, z));
  ls_value size = ls_ir_value(ir, "call $T @llvm.fabs.$S($T $v)", z);
  ls_value is_far =
      ls_ir_any(ir, ls_ir_apply(ir, "fcmp ugt", size, ls_ir_number(ir, LS_SHORT_STUMPFF)));
  ls_value begun = ls_ir_begin_if(ir, ls_ir_value(ir, "or i1 $v, $v", is_far, is_high));
  ls_ir_set(ir, result, call_library(e, LS_STUMPFF, order, z));
  ls_ir_end_if(ir, begun);
  return ls_ir_get(ir, result);
}

static ls_value call(ls_emitter *e, int elementary, ls_value a, ls_value b) {
  ls_ir *ir = e->ir;
  switch (elementary) {
  case LS_SQRT: return ls_ir_value(ir, "call $T @llvm.sqrt.$S($T $v)", a);
  case LS_ABS: return ls_ir_value(ir, "call $T @llvm.fabs.$S($T $v)", a);
  case LS_STUMPFF: return call_stumpff(e, a, b);
  case LS_MIN: return choose(ir, "fcmp olt", b, a, b, a);
  case LS_MAX: return choose(ir, "fcmp olt", a, b, b, a);
  case LS_LESS:
  case LS_AT_MOST:
  case LS_EQUAL:
    return choose(ir, (const char *[]){"fcmp olt", "fcmp ole", "fcmp oeq"}[elementary - LS_LESS], a,
                  b, ls_ir_number(ir, 1), ls_ir_number(ir, 0));
  default: return call_library(e, elementary, a, b);
  }
}

ls_value ls_emit_operation(ls_emitter *e, const ls_instruction *in, const ls_value *operands) {
  ls_ir *ir = e->ir;
  ls_value a = operands[0], b = operands[1], c = operands[2];
  switch (in->op) {
  case LS_ADD: return ls_ir_apply(ir, "fadd", a, b);
  case LS_SUBTRACT: return ls_ir_apply(ir, "fsub", a, b);
  case LS_MULTIPLY: return ls_ir_apply(ir, "fmul", a, b);
  case LS_DIVIDE: return ls_ir_apply(ir, "fdiv", a, b);
  case LS_NEGATE: return ls_ir_value(ir, "fneg $T $v", a);
  case LS_MULTIPLY_ADD: return ls_ir_apply(ir, "fadd", ls_ir_apply(ir, "fmul", a, b), c);
  case LS_MULTIPLY_SUBTRACT: return ls_ir_apply(ir, "fsub", ls_ir_apply(ir, "fmul", a, b), c);
  case LS_SUBTRACT_MULTIPLE: return ls_ir_apply(ir, "fsub", c, ls_ir_apply(ir, "fmul", a, b));
  case LS_SELECT: return choose(ir, "fcmp ogt", a, ls_ir_number(ir, 0), b, c);
  case LS_CALL: return call(e, in->c, a, b);
  case LS_SCALED_CALL: return ls_ir_apply(ir, "fmul", call(e, in->c, a, b), c);
  default: return a;
  }
}

/* The registers that an operation on numbers reads. Gives their count, or 0 for another. */
static int operands_of(const ls_instruction *in, int *registers) {
  registers[0] = in->a, registers[1] = in->b;
  registers[2] = in->op == LS_SCALED_CALL ? in->inner : in->c;
  if (in->op == LS_LOAD)
    return in->rows == 1 && !in->inner && in->c == LS_NONE;
  if (in->op == LS_NEGATE || in->op == LS_ENTRY || in->op == LS_SHIFT ||
      in->op == LS_SINE_AND_COSINE)
    return 1;
  if (in->op == LS_SELECT || (in->op >= LS_MULTIPLY_ADD && in->op <= LS_SCALED_CALL))
    return 3;
  return in->op <= LS_CALL ? 2 : 0;
}

static void emit_waves(ls_emitter *e, const ls_instruction *in, ls_value x) {
  ls_ir *ir = e->ir;
  if (e->wide) {
    ls_write_register(e, in->out, call(e, LS_SIN, x, x));
    ls_write_register(e, in->inner, call(e, LS_COS, x, x));
    return;
  }
  ls_value sine = ls_ir_variable(ir), cosine = ls_ir_variable(ir);
  ls_ir_do(ir,
           "call void inttoptr (i64 $a to void (double, double*, double*)*)"
           "(double $v, double* $v, double* $v) argmemonly nounwind",
           (uintptr_t)sincos, x, sine, cosine);
  ls_write_register(e, in->out, ls_ir_get(ir, sine));
  ls_write_register(e, in->inner, ls_ir_get(ir, cosine));
}

static void emit_scalar(ls_emitter *e, const ls_instruction *in, const int *registers, int count) {
  ls_value operands[3] = {0};
  for (int i = 0; i < count; i++)
    operands[i] = ls_read_register(e, registers[i]);
  if (in->op == LS_SINE_AND_COSINE)
    emit_waves(e, in, operands[0]);
  else
    ls_write_register(e, in->out, ls_emit_operation(e, in, operands));
}

static ls_value combination(ls_emitter *e, const ls_instruction *in, int index) {
  ls_ir *ir = e->ir;
  ls_value sum = ls_ir_number(ir, 0);
  for (const int *term = e->program->lists + in->a, *end = term + 2 * (size_t)in->b; term < end;
       term += 2) {
    ls_value entry =
        term[1] >= 0
            ? ls_read_register(e, term[1] + index)
            : ls_ir_repeat(ir, ls_ir_value(ir, "load double, double* $v, !invariant.load !0",
                                           ls_ir_offset(ir, e->constants, ~term[1] + index)));
    sum = ls_ir_fma(ir, ls_read_register(e, term[0]), entry, sum);
  }
  return sum;
}

static ls_value entry_of_product(ls_emitter *e, const ls_instruction *in, int index) {
  int left = in->a + index / 2 * 2, right = in->b + index % 2;
  ls_value first =
      ls_ir_apply(e->ir, "fmul", ls_read_register(e, left), ls_read_register(e, right));
  return ls_ir_fma(e->ir, ls_read_register(e, left + 1), ls_read_register(e, right + 2), first);
}

static bool is_unrolled(const ls_instruction *in) {
  if (in->op == LS_PRODUCT)
    return in->rows == 2 && in->inner == 2 && in->cols == 2;
  return (in->op == LS_ASSEMBLE || in->op == LS_COMBINE) &&
         in->rows * in->cols <= MOST_UNROLLED_ENTRIES;
}

static void emit_matrix(ls_emitter *e, const ls_instruction *in) {
  for (int i = 0; i < in->rows * in->cols; i++)
    ls_write_register(e, in->out + i,
                      in->op == LS_ASSEMBLE  ? ls_read_register(e, e->program->lists[in->a + i])
                      : in->op == LS_COMBINE ? combination(e, in, i)
                                             : entry_of_product(e, in, i));
}

static void leave_to_interpreter(ls_emitter *e, const ls_instruction *in) {
  ls_ir *ir = e->ir;
  ls_value code = ls_ir_member(ir, e->program_address, offsetof(ls_program, code), "i8*");
  code = ls_ir_value(ir, "getelementptr i8, i8* $v, i64 $d", code,
                     (int)((in - e->program->code) * sizeof *in));
  ls_ir_do(ir,
           "call void inttoptr (i64 $a to void (i8*, i8*, double*)*)(i8* $v, i8* $v, double* $v)",
           (uintptr_t)ls_run_instruction(e->wide), code, e->program_address, e->memory);
}

void ls_emit_program(ls_emitter *e) {
  const ls_program *p = e->program;
  for (const ls_instruction *in = p->code; in < p->code + p->length; in++) {
    int registers[3], count = operands_of(in, registers);
    if (count > 0) {
      emit_scalar(e, in, registers, count);
    } else if (is_unrolled(in)) {
      emit_matrix(e, in);
    } else if (in->op == LS_ZERO_OF && !e->wide) {
      ls_emit_zero(e, in);
      in += in->inner - 1;
    } else {
      ls_forget_registers(e, true);
      (in->op == LS_LOOP || in->op == LS_LOAD ? ls_emit_loop : leave_to_interpreter)(e, in);
      in += in->op == LS_LOOP ? in->a : 0;
    }
  }
}

void ls_emit_shared_part(ls_emitter *e) {
  const ls_program *p = e->program;
  for (const ls_instruction *in = p->code; in < p->code + p->length; in++) {
    int registers[3], count = operands_of(in, registers), shared = 0;
    for (int i = 0; i < count; i++) {
      const ls_register *r = e->registers + registers[i];
      shared += r->is_fixed || (r->value && !r->is_unknown);
    }
    if (count > 0 && shared == count) {
      emit_scalar(e, in, registers, count);
      continue;
    }
    for (int i = 0; i == 0 || i < in->rows * in->cols + (in->op == LS_EXP && in->c != LS_NONE); i++)
      e->registers[in->out + i].is_unknown = true;
    if (in->op == LS_SINE_AND_COSINE)
      e->registers[in->inner].is_unknown = true;
  }
  ls_forget_registers(e, false);
}

ls_value ls_emit_guard(ls_emitter *e) {
  ls_value sum = ls_ir_number(e->ir, -0.0);
  for (int k = 0; k < e->program->guarded_count; k++)
    for (int i = 0; i < e->program->guarded[k].count; i++)
      sum = ls_ir_apply(e->ir, "fadd", sum, ls_read_register(e, e->program->guarded[k].first + i));
  return sum;
}

/* An output may be the first register of a matrix. */
static void save_results(ls_emitter *e) {
  const ls_program *p = e->program;
  for (int k = 0; k < p->output_count; k++)
    save(e, p->outputs[k]);
  if (p->domain != LS_NONE)
    save(e, p->domain);
  ls_forget_registers(e, p->largest_matrix > 0);
}

/* The code of a function tells whether it has seen the guarded outputs to be finite. */
static void write_function(ls_ir *ir, const void *subject) {
  const ls_function *function = subject;
  const ls_program *p = function->program;
  ls_emitter e;
  if (ls_begin_emitter(&e, ir, function, LS_ARGUMENT)) {
    ls_emit_program(&e);
    bool checks = true;
    for (int k = 0; k < p->guarded_count; k++)
      checks &= p->guarded[k].count <= MOST_UNROLLED_ENTRIES;
    ls_value sum = checks ? ls_emit_guard(&e) : ls_ir_number(ir, NAN);
    save_results(&e);
    sum = ls_ir_apply(ir, "fsub", sum, sum);
    ls_ir_fail_if(ir, ls_ir_any(ir, ls_ir_apply(ir, "fcmp uno", sum, sum)));
    ls_ir_do(ir, "ret i1 true");
  }
  ls_end_emitter(&e);
}

uint64_t ls_hash_function(uint64_t hash, const ls_function *function) {
  const ls_program *p = function->program;
  int head[] = {function->wide, function->parameters.cols > 1,
                p->input_count, p->parameter_count,
                p->domain,      p->length,
                p->list_count,  p->preset_count,
                p->output_count};
  hash = ls_hash_bytes(hash, head, sizeof head);
  hash = ls_hash_bytes(hash, p->code, p->length * sizeof *p->code);
  hash = ls_hash_bytes(hash, p->lists, p->list_count * sizeof *p->lists);
  hash = ls_hash_bytes(hash, p->presets, p->preset_count * sizeof *p->presets);
  hash = ls_hash_bytes(hash, p->outputs, p->output_count * sizeof *p->outputs);
  for (int k = 0; k < p->length; k++)
    if (ls_written_correction(p, p->code + k))
      hash = ls_hash_function(hash, ls_written_correction(p, p->code + k));
  return ls_hash_bytes(hash, p->guarded, p->guarded_count * sizeof *p->guarded);
}

static uint64_t digest_of_function(const void *subject) { return ls_hash_function(1, subject); }

int ls_source_size(const ls_program *program) {
  int size = 0;
  for (int k = 0, end = 0; k < program->length && size <= LS_LARGEST_SOURCE; k++) {
    const ls_instruction *in = program->code + k;
    const ls_function *correction = ls_written_correction(program, in);
    end = in->op == LS_LOOP ? k + in->a : end;
    size += correction ? correction->program->source_size : 0;
    size += is_unrolled(in) ? in->rows * in->cols * (in->op == LS_COMBINE ? in->b : 1)
            : k <= end      ? 3
                            : 1;
  }
  return size;
}

int64_t ls_overhead_of(const ls_program *program) {
  int64_t overhead = 0;
  for (const ls_instruction *in = program->code; in < program->code + program->length; in++) {
    const ls_function *correction = ls_written_correction(program, in);
    overhead += in->op == LS_LOOP ? (int64_t)in->a * (2 + in->rows / 6) : 1;
    overhead += correction ? 3 * (10 + correction->program->overhead) : 0;
  }
  /* The processor no longer foresees the instructions of a long program. */
  return program->length > 256 && !program->has_arrays ? 2 * overhead : overhead;
}

void ls_translate_function(ls_function *function) {
  ls_seek_code(&function->machine, (ls_source){function, function->program->source_size,
                                               digest_of_function, write_function});
}
