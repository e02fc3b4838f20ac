/* A zero in machine code. The quick iteration of zero.c is written out if it is small, and the
 * solver is called where that gives up. */
#include "eval/emit.h"
#include "eval/zero.h"
#include <math.h>

const ls_function *ls_written_correction(const ls_program *program, const ls_instruction *in) {
  enum { LARGEST = 400 };
  const ls_function *correction =
      in->op == LS_ZERO_OF ? program->equations[in->c]->correction : NULL;
  return correction && correction->program->source_size <= LARGEST &&
                 !correction->program->has_arrays && in->rows <= LS_MOST_WRITTEN_UNKNOWNS
             ? correction
             : NULL;
}

static ls_value compare(ls_ir *ir, const char *comparison, ls_value a, double b) {
  return ls_ir_apply(ir, comparison, a, ls_ir_number(ir, b));
}

static ls_value choose(ls_ir *ir, ls_value condition, ls_value yes, ls_value no) {
  return ls_ir_value(ir, "select i1 $v, double $v, double $v", condition, yes, no);
}

static ls_value logic(ls_ir *ir, const char *name, ls_value a, ls_value b) {
  return ls_ir_value(ir, "$s i1 $v, $v", name, a, b);
}

static ls_value times(ls_ir *ir, ls_value a, ls_value b) { return ls_ir_apply(ir, "fmul", a, b); }

/* Corrects the variables `x`, and gives the largest share of a correction. */
static ls_value write_correction(ls_emitter *inner, int n, const ls_value *x) {
  ls_ir *ir = inner->ir;
  ls_value zero = ls_ir_number(ir, 0), size = zero;
  for (int i = 0; i < n; i++)
    ls_write_register(inner, LS_INPUT_Y + i, ls_ir_get(ir, x[i]));
  ls_emit_program(inner);
  for (int i = 0; i < n; i++) {
    ls_value change = ls_read_register(inner, inner->program->outputs[i]);
    ls_value next = ls_ir_apply(ir, "fsub", ls_ir_get(ir, x[i]), change);
    ls_ir_set(ir, x[i], next);
    ls_value share =
        ls_ir_value(ir, "call $T @llvm.fabs.$S($T $v)", ls_ir_apply(ir, "fdiv", change, next));
    share = choose(ir, compare(ir, "fcmp oeq", change, 0), zero, share);
    ls_value stays = logic(ir, "or", ls_ir_apply(ir, "fcmp ole", share, size),
                           ls_ir_apply(ir, "fcmp uno", size, size));
    size = i == 0 ? share : choose(ir, stays, size, share);
  }
  return size;
}

/* As converges_at_once. Gives whether it does. */
static ls_value write_iteration(ls_emitter *e, const ls_instruction *in, ls_value equation,
                                const ls_value *x) {
  ls_ir *ir = e->ir;
  const int *operands = e->program->lists + in->a;
  ls_emitter inner;
  ls_value done = 0, variable = ls_ir_variable(ir);
  if (ls_begin_emitter(&inner, ir, ls_written_correction(e->program, in),
                       ls_ir_member(ir, equation, offsetof(ls_equation, correction), "i8*"))) {
    for (int k = 0; k < in->b; k++) {
      inner.registers[LS_INPUT_Y + k].is_fixed = false;
      ls_write_register(&inner, LS_INPUT_Y + k, ls_read_register(e, operands[k]));
    }
    for (int i = 0; i < in->rows; i++)
      ls_ir_set(ir, x[i], ls_read_register(e, operands[i]));
    ls_ir_set(ir, variable, ls_ir_number(ir, INFINITY));
    ls_ir_loop loop = ls_ir_begin_loop(ir, ls_ir_integer(ir, 0));
    ls_value size = write_correction(&inner, in->rows, x), earlier = ls_ir_get(ir, variable);
    ls_value bound = times(ir, times(ir, ls_ir_number(ir, LS_NEGLIGIBLE_SHARE), earlier), earlier);
    done = logic(ir, "and", compare(ir, "fcmp ole", size, LS_SMALL_SHARE),
                 compare(ir, "fcmp olt", earlier, INFINITY));
    done = logic(ir, "and", done,
                 ls_ir_apply(ir, "fcmp ole", times(ir, times(ir, size, size), size), bound));
    done = logic(ir, "or", done, compare(ir, "fcmp oeq", size, 0));
    ls_value stalls = ls_ir_apply(ir, "fcmp uge", size, times(ir, earlier, ls_ir_number(ir, 0.25)));
    ls_ir_set(ir, variable,
              choose(ir, compare(ir, "fcmp olt", size, 1), size, ls_ir_number(ir, 1)));
    ls_ir_end_loop(ir, loop, 0,
                   ls_ir_value(ir, "select i1 $v, i64 0, i64 1", logic(ir, "or", done, stalls)));
  }
  ls_end_emitter(&inner);
  return done;
}

/* The solver sees its operands alone, so the other registers need not go to memory. */
void ls_emit_zero(ls_emitter *e, const ls_instruction *in) {
  ls_ir *ir = e->ir;
  const int *operands = e->program->lists + in->a;
  for (int k = 0; k < in->b; k++)
    ls_read_register(e, operands[k]);
  ls_value all = ls_ir_member(ir, e->program_address, offsetof(ls_program, equations), "i8*");
  ls_value equation = ls_ir_member(ir, all, in->c * sizeof(void *), "i8*");
  ls_value x[LS_MOST_WRITTEN_UNKNOWNS] = {0}, begun = 0;
  if (ls_written_correction(e->program, in)) {
    for (int i = 0; i < in->rows; i++)
      x[i] = ls_ir_variable(ir);
    begun =
        ls_ir_begin_if(ir, ls_ir_value(ir, "xor i1 $v, true", write_iteration(e, in, equation, x)));
  }
  ls_value work = ls_ir_offset(ir, e->memory, e->program->work);
  ls_value zeros = ls_ir_offset(ir, work, in->inner * in->b);
  for (int k = 0; k < in->inner * in->b; k++)
    ls_ir_store(ir, ls_ir_offset(ir, work, k),
                ls_read_register(e, e->program->lists[in[k / in->b].a + k % in->b]));
  ls_value solve = ls_ir_member(ir, equation, offsetof(ls_equation, solve),
                                "void (i8*, i32, double*, double*)*");
  ls_ir_do(ir, "call void $v(i8* $v, i32 $d, double* $v, double* $v)", solve, equation, in->inner,
           work, zeros);
  for (int i = 0; begun && i < in->rows; i++)
    ls_ir_set(ir, x[i], ls_ir_load(ir, ls_ir_offset(ir, zeros, i), false));
  ls_ir_end_if(ir, begun);
  for (int i = 0; i < in->inner * in->rows; i++)
    ls_write_register(e, in[i / in->rows].out + i % in->rows,
                      begun ? ls_ir_get(ir, x[i])
                            : ls_ir_load(ir, ls_ir_offset(ir, zeros, i), false));
}
