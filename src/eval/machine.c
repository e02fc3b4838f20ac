#include "eval/machine.h"
#include "eval/generator.h"

enum { SETS = 512, WAYS = 8, FIRST_LOOK = 30000, MOST_ATTEMPTS = 3 };

ls_evaluator ls_chosen_evaluator = LS_CHEAPEST;
const char *const ls_evaluator_names[] = {"interpreter", "arrays", "machine code", "", NULL};
ls_evaluator_usage ls_usage;
int ls_compilations;

/* Code is kept for good, since any stepper may still have it. */
typedef struct {
  uint64_t digest;
  int64_t work; /* in all runs so far */
  bool (*code)(const void *argument);
  int attempts;
} entry;

static entry cache[SETS][WAYS];

static entry *find_entry(uint64_t digest) {
  entry *set = cache[digest % SETS], *spare = NULL;
  for (entry *e = set; e < set + WAYS; e++) {
    if (e->digest == digest)
      return e;
    if (!e->code && (!spare || e->work < spare->work))
      spare = e;
  }
  if (spare)
    *spare = (entry){.digest = digest};
  return spare;
}

/* A run that ends straight after compiling loses at most a small part of its time. */
static bool pays(const ls_machine *self, const entry *e, int size) {
  double cost = 30e6 + 80e3 * size;
  return (double)self->work * ls_usage.outlook > 1.5 * cost || (double)e->work > 4 * cost;
}

/* The module is in its final form but for its variables, and for what it computes twice. Pairing
 * operations up in SIMD registers slows a short step, which waits for each result in turn. */
static const char *passes_for(int size) {
  return size < 256 ? "function(mem2reg,early-cse,adce)"
                    : "function(mem2reg,early-cse,adce,slp-vectorizer)";
}

static void compile(entry *e, ls_source source) {
  ls_ir ir = ls_begin_ir();
  source.write(&ir, source.subject);
  ls_end_ir(&ir);
  bool is_final = true;
  e->code = ir.has_failed
                ? NULL
                : ls_generate(ir.text.bytes, ir.text.length, passes_for(source.size), &is_final);
  e->attempts = is_final ? MOST_ATTEMPTS : e->attempts + 1;
  ls_compilations += e->code != NULL;
  ls_free_ir(&ir);
}

void ls_seek_code(ls_machine *self, ls_source source) {
  bool is_forced = ls_chosen_evaluator == LS_MACHINE_CODE, is_first = self->due == 0;
  self->due = self->work + (is_forced ? 1 : FIRST_LOOK + self->work / 4);
  if (ls_chosen_evaluator < LS_MACHINE_CODE || source.size > LS_LARGEST_SOURCE)
    ls_keep_interpreting(self);
  if (is_first || self->due == INT64_MAX)
    return;
  self->digest = self->digest ? self->digest : source.digest(source.subject);
  entry *e = find_entry(self->digest);
  if (e) {
    e->work += self->work - self->counted;
    self->counted = self->work;
    if (e->attempts < MOST_ATTEMPTS && (is_forced || pays(self, e, source.size)))
      compile(e, source);
    self->code = e->code;
  }
  if (!e || e->attempts == MOST_ATTEMPTS)
    ls_keep_interpreting(self);
}
