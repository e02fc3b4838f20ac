/* Pointers have types here, which later releases of LLVM also read. */
#include "eval/ir.h"
#include "base/isa.h"
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { WIDEST = 8, LONGEST_WORD = 64 };

static void put(ls_ir *ir, ls_text *text, const char *bytes, size_t count) {
  if (!ir->has_failed && text->length + count >= text->capacity) {
    char *larger = realloc(text->bytes, text->capacity = 2 * (text->length + count) + 1024);
    text->bytes = larger ? larger : text->bytes;
    ir->has_failed = !larger;
  }
  if (!ir->has_failed && count > 0)
    text->length = (char *)mempcpy(text->bytes + text->length, bytes, count) - text->bytes;
}

static int put_type(char *word, int width, const char *scalar, const char *vector) {
  return width == 1 ? snprintf(word, LONGEST_WORD, "%s", scalar)
                    : snprintf(word, LONGEST_WORD, "<%d x %s>", width, vector);
}

static void put_line(ls_ir *ir, ls_text *text, const char *format, va_list arguments) {
  for (const char *mark; (mark = strchr(format, '$')) != NULL; format = mark + 2) {
    char word[LONGEST_WORD];
    const char *string = word;
    union {
      double number;
      uint64_t bits;
    } constant;
    switch (mark[1]) {
    case 'v': (void)snprintf(word, sizeof word, "%%v%d", va_arg(arguments, ls_value)); break;
    case 'd': (void)snprintf(word, sizeof word, "%d", va_arg(arguments, int)); break;
    case 'a': (void)snprintf(word, sizeof word, "%" PRIuPTR, va_arg(arguments, uintptr_t)); break;
    case 's': string = va_arg(arguments, const char *); break;
    case 'T': put_type(word, ir->width, "double", "double"); break;
    case 'M': put_type(word, ir->width, "i1", "i1"); break;
    case 'S':
      (void)snprintf(word, sizeof word, ir->width > 1 ? "v%df64" : "f%d",
                     ir->width > 1 ? ir->width : 64);
      break;
    default:
      constant.number = va_arg(arguments, double);
      (void)snprintf(word, sizeof word, "0x%016" PRIX64, constant.bits);
    }
    put(ir, text, format, mark - format);
    put(ir, text, string, strlen(string));
  }
  put(ir, text, format, strlen(format));
  put(ir, text, "\n", 1);
}

static void put_in_head(ls_ir *ir, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  put_line(ir, &ir->text, format, arguments);
  va_end(arguments);
}

void ls_ir_do(ls_ir *ir, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  put_line(ir, &ir->body, format, arguments);
  va_end(arguments);
}

ls_value ls_ir_value(ls_ir *ir, const char *format, ...) {
  char name[LONGEST_WORD];
  put(ir, &ir->body, name, snprintf(name, sizeof name, "%%v%d = ", ++ir->names));
  va_list arguments;
  va_start(arguments, format);
  put_line(ir, &ir->body, format, arguments);
  va_end(arguments);
  return ir->names;
}

ls_ir ls_begin_ir(void) {
  static const char *const features[LS_ISA_COUNT] = {"+sse2", "+avx2,+fma",
                                                     "+avx512f,+avx512dq,+avx512vl,+fma"};
  ls_ir ir = {.names = LS_ARGUMENT};
  for (ir.width = WIDEST; ir.width > 0; ir.width--)
    put_in_head(&ir, "declare $T @llvm.sqrt.$S($T) declare $T @llvm.fabs.$S($T) "
                     "declare $T @llvm.fma.$S($T, $T, $T)");
  ir.width = 1;
  put_in_head(&ir, "!0 = !{}");
  put_in_head(&ir,
              "define zeroext i1 @run(i8* $v) nounwind alignstack(64) \"target-features\"=\"$s\" "
              "\"tune-cpu\"=\"generic\" \"min-legal-vector-width\"=\"512\" {",
              LS_ARGUMENT, features[ls_active_isa]);
  return ir;
}

void ls_end_ir(ls_ir *ir) {
  ls_ir_do(ir, "failure: ret i1 false }");
  put(ir, &ir->text, ir->body.bytes, ir->body.length);
}

void ls_free_ir(ls_ir *ir) {
  free(ir->text.bytes);
  free(ir->body.bytes);
}

ls_value ls_ir_apply(ls_ir *ir, const char *name, ls_value a, ls_value b) {
  return ls_ir_value(ir, "$s $T $v, $v", name, a, b);
}

ls_value ls_ir_fma(ls_ir *ir, ls_value a, ls_value b, ls_value c) {
  if (ls_active_isa == LS_PLAIN)
    return ls_ir_apply(ir, "fadd", ls_ir_apply(ir, "fmul", a, b), c);
  return ls_ir_value(ir, "call $T @llvm.fma.$S($T $v, $T $v, $T $v)", a, b, c);
}

ls_value ls_ir_repeat(ls_ir *ir, ls_value x) {
  return ir->width == 1
             ? x
             : ls_ir_value(ir, "shufflevector $T $v, $T undef, <$d x i32> zeroinitializer",
                           ls_ir_insert(ir, 0, x, 0), ir->width);
}

ls_value ls_ir_number(ls_ir *ir, double x) {
  return ls_ir_repeat(ir, ls_ir_value(ir, "bitcast double $f to double", x));
}

ls_value ls_ir_integer(ls_ir *ir, int i) { return ls_ir_value(ir, "bitcast i64 $d to i64", i); }

ls_value ls_ir_any(ls_ir *ir, ls_value comparison) {
  ls_value bits = ls_ir_value(ir, "bitcast $M $v to i$d", comparison, ir->width);
  return ls_ir_value(ir, "icmp ne i$d $v, 0", ir->width, bits);
}

ls_value ls_ir_extract(ls_ir *ir, ls_value number, int lane) {
  return ir->width == 1 ? number : ls_ir_value(ir, "extractelement $T $v, i32 $d", number, lane);
}

ls_value ls_ir_insert(ls_ir *ir, ls_value number, ls_value x, int lane) {
  return ir->width == 1 ? x
         : number       ? ls_ir_value(ir, "insertelement $T $v, double $v, i32 $d", number, x, lane)
                        : ls_ir_value(ir, "insertelement $T undef, double $v, i32 $d", x, lane);
}

ls_value ls_ir_offset(ls_ir *ir, ls_value address, int by) {
  return ls_ir_value(ir, "getelementptr double, double* $v, i64 $d", address, by);
}

ls_value ls_ir_load(ls_ir *ir, ls_value address, bool is_fixed) {
  return ls_ir_value(ir, "load $T, $T* $v, align 8$s",
                     ls_ir_value(ir, "bitcast double* $v to $T*", address),
                     is_fixed ? ", !invariant.load !0" : "");
}

void ls_ir_store(ls_ir *ir, ls_value address, ls_value number) {
  ls_ir_do(ir, "store $T $v, $T* $v, align 8", number,
           ls_ir_value(ir, "bitcast double* $v to $T*", address));
}

ls_value ls_ir_member(ls_ir *ir, ls_value structure, size_t offset, const char *type) {
  ls_value address = ls_ir_value(ir, "getelementptr i8, i8* $v, i64 $d", structure, (int)offset);
  address = ls_ir_value(ir, "bitcast i8* $v to $s*", address, type);
  return ls_ir_value(ir, "load $s, $s* $v, !invariant.load !0", type, type, address);
}

ls_value ls_ir_variable(ls_ir *ir) {
  put_in_head(ir, "$v = alloca $T", ++ir->names);
  return ir->names;
}

ls_value ls_ir_get(ls_ir *ir, ls_value variable) {
  return ls_ir_value(ir, "load $T, $T* $v", variable);
}

void ls_ir_set(ls_ir *ir, ls_value variable, ls_value number) {
  ls_ir_do(ir, "store $T $v, $T* $v", number, variable);
}

ls_ir_loop ls_ir_begin_loop(ls_ir *ir, ls_value first) {
  ls_ir_loop loop = {.variable = ++ir->names};
  loop.block = ++ir->names;
  put_in_head(ir, "$v = alloca i64", loop.variable);
  ls_ir_do(ir, "store i64 $v, i64* $v br label $v v$d:", first, loop.variable, loop.block,
           loop.block);
  loop.index = ls_ir_value(ir, "load i64, i64* $v", loop.variable);
  return loop;
}

void ls_ir_end_loop(ls_ir *ir, ls_ir_loop loop, int stride, ls_value end) {
  ls_value next = ls_ir_value(ir, "add nsw i64 $v, $d", loop.index, stride);
  ls_value goes_on = ls_ir_value(ir, "icmp slt i64 $v, $v", next, end), after = ++ir->names;
  ls_ir_do(ir, "store i64 $v, i64* $v br i1 $v, label $v, label $v v$d:", next, loop.variable,
           goes_on, loop.block, after, after);
}

ls_value ls_ir_begin_if(ls_ir *ir, ls_value condition) {
  if (!condition)
    return 0;
  ls_value inside = ++ir->names, after = ++ir->names;
  ls_ir_do(ir, "br i1 $v, label $v, label $v v$d:", condition, inside, after, inside);
  return after;
}

void ls_ir_end_if(ls_ir *ir, ls_value begun) {
  if (begun)
    ls_ir_do(ir, "br label $v v$d:", begun, begun);
}

void ls_ir_fail_if(ls_ir *ir, ls_value condition) {
  ls_value after = ++ir->names;
  ls_ir_do(ir, "br i1 $v, label %failure, label $v v$d:", condition, after, after);
}
