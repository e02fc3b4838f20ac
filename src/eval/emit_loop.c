/* A loop takes as many entries at once as a SIMD vector holds, and then the rest in one. */
#include "eval/emit.h"
#include <stdlib.h>

/* The address of an entry, for a load or a store that starts at `first`. */
static ls_value entry_at(ls_emitter *e, const ls_instruction *in, ls_value first, ls_value index,
                         int lane) {
  ls_ir *ir = e->ir;
  if (in->c == LS_NONE) {
    index = ls_ir_value(ir, "mul nsw i64 $v, $d", index, in->b);
    first = ls_ir_value(ir, "getelementptr double, double* $v, i64 $v", first, index);
    return ls_ir_offset(ir, first, lane * in->b);
  }
  index = ls_ir_value(ir, "getelementptr i32, i32* $v, i64 $v", e->lists, index);
  index = ls_ir_value(ir, "getelementptr i32, i32* $v, i64 $d", index, in->c + lane);
  index = ls_ir_value(ir, "load i32, i32* $v, !invariant.load !0", index);
  return ls_ir_value(ir, "getelementptr double, double* $v, i32 $v", first, index);
}

static ls_value load(ls_emitter *e, const ls_instruction *in, ls_value first, ls_value index) {
  ls_ir *ir = e->ir;
  if (in->c == LS_NONE && in->b == 1)
    return ls_ir_load(ir, entry_at(e, in, first, index, 0), false);
  if (in->c == LS_NONE && in->b == 0)
    return ls_ir_repeat(ir, ls_ir_value(ir, "load double, double* $v", first));
  ls_value number = 0;
  for (int l = 0; l < ir->width; l++)
    number = ls_ir_insert(
        ir, number, ls_ir_value(ir, "load double, double* $v", entry_at(e, in, first, index, l)),
        l);
  return number;
}

static void store(ls_emitter *e, const ls_instruction *in, ls_value index, ls_value number) {
  ls_ir *ir = e->ir;
  ls_value first = ls_ir_offset(ir, e->memory, in->out);
  if (in->op == LS_ADD_AT)
    number = ls_ir_apply(ir, "fadd", load(e, in, first, index), number);
  if (in->b == 1)
    ls_ir_store(ir, entry_at(e, in, first, index, 0), number);
  for (int l = 0; in->b != 1 && l < ir->width; l++)
    ls_ir_do(ir, "store double $v, double* $v", ls_ir_extract(ir, number, l),
             entry_at(e, in, first, index, l));
}

static void add_up(ls_ir *ir, ls_value sums, ls_value number) {
  int width = ir->width;
  ls_value entries[LS_PARTIAL_SUMS];
  for (int l = 0; width < LS_PARTIAL_SUMS && l < width; l++)
    entries[l] = ls_ir_extract(ir, number, l);
  ir->width = LS_PARTIAL_SUMS;
  for (int l = 0; width < LS_PARTIAL_SUMS && l < width; l++)
    number = ls_ir_insert(ir, l ? number : ls_ir_number(ir, 0), entries[l], l);
  ls_ir_set(ir, sums, ls_ir_apply(ir, "fadd", ls_ir_get(ir, sums), number));
  ir->width = width;
}

static void emit_body(ls_emitter *e, const ls_instruction *loop, ls_value *slots, ls_value index) {
  for (const ls_instruction *in = loop + 1; in <= loop + loop->a; in++) {
    if (in->op == LS_LOAD) {
      ls_value first = ls_ir_offset(e->ir, in->inner ? e->constants : e->memory, in->a);
      slots[in->out] = load(e, in, first, index);
    } else if (in->op == LS_STORE || in->op == LS_ADD_AT) {
      store(e, in, index, slots[in->a]);
    } else if (in->op == LS_TOTAL) {
      add_up(e->ir, slots[in->b], slots[in->a]);
    } else {
      ls_value operands[] = {slots[in->a], in->b == LS_NONE ? 0 : slots[in->b],
                             in->op == LS_SELECT ? slots[in->c] : 0};
      slots[in->out] = ls_emit_operation(e, in, operands);
    }
  }
}

static void finish_total(ls_emitter *e, const ls_instruction *in, ls_value variable) {
  ls_ir *ir = e->ir;
  ir->width = LS_PARTIAL_SUMS;
  ls_value sums = ls_ir_get(ir, variable), p[LS_PARTIAL_SUMS];
  for (int l = 0; l < LS_PARTIAL_SUMS; l++)
    p[l] = ls_ir_extract(ir, sums, l);
  ir->width = 1;
  ls_value even = ls_ir_apply(ir, "fadd", p[0], p[2]), odd = ls_ir_apply(ir, "fadd", p[1], p[3]);
  ls_write_register(e, in->out, ls_ir_apply(ir, "fadd", even, odd));
}

static void emit_loop(ls_emitter *e, const ls_instruction *loop, ls_value *slots) {
  ls_ir *ir = e->ir;
  int width = ls_lanes(true);
  for (const ls_instruction *in = loop + 1; in <= loop + loop->a; in++)
    if (in->op == LS_TOTAL) {
      ir->width = width = LS_PARTIAL_SUMS;
      slots[in->b] = ls_ir_variable(ir);
      ls_ir_set(ir, slots[in->b], ls_ir_number(ir, 0));
    }
  ls_value end = ls_ir_integer(ir, loop->rows / width * width);
  if (loop->rows >= width) {
    ir->width = width;
    ls_ir_loop entries = ls_ir_begin_loop(ir, ls_ir_integer(ir, 0));
    emit_body(e, loop, slots, entries.index);
    ls_ir_end_loop(ir, entries, width, end);
  }
  if ((ir->width = loop->rows % width) > 0)
    emit_body(e, loop, slots, end);
  ir->width = 1;
  for (const ls_instruction *in = loop + 1; in <= loop + loop->a; in++)
    if (in->op == LS_TOTAL)
      finish_total(e, in, slots[in->b]);
}

void ls_emit_loop(ls_emitter *e, const ls_instruction *in) {
  ls_instruction copy[] = {
      {LS_LOOP, .a = 2, 1, .rows = in->rows}, *in, {LS_STORE, in->out, 0, 1, .c = LS_NONE}};
  copy[1].out = 0;
  const ls_instruction *loop = in->op == LS_LOOP ? in : copy;
  ls_value *slots = calloc(loop->b, sizeof(ls_value));
  e->ir->has_failed |= !slots;
  if (slots)
    emit_loop(e, loop, slots);
  free(slots);
}
