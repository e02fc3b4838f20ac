/* Storage of the record, and the table that makes equal operations one node. */
#include "tape/tape.h"
#include "base/bounds.h"
#include "tape/elementary.h"
#include <stdlib.h>
#include <string.h>

enum { FIRST_BUCKETS = 128, PAGE = 4096 };

struct ls_scratch {
  ls_scratch *previous;
  max_align_t data[];
};

void ls_tape_fail(ls_tape *tape, const char *message) {
  tape->fail(message);
  __builtin_unreachable();
}

static void *checked(ls_tape *tape, void *memory) {
  tape->lacks_memory |= !memory;
  if (!memory)
    ls_tape_fail(tape, "not enough memory for the record");
  return memory;
}

static void *grow(ls_tape *tape, void *items, int *capacity, size_t needed, size_t size) {
  if (needed <= (size_t)*capacity)
    return items;
  size_t most = (size_t)LS_DATA_PER_NODE * tape->most_nodes, larger = needed < 12 ? 24 : 2 * needed;
  if (needed > most)
    ls_tape_fail(tape, "the record is past its limit of constants or operands");
  larger = larger < most ? larger : most;
  items = checked(tape, realloc(items, larger * size));
  *capacity = (int)larger;
  return items;
}

#define MAKE_ROOM(tape, array, more)                                                               \
  ((array).items = grow(tape, (array).items, &(array).capacity, (size_t)(array).count + (more),    \
                        sizeof(__typeof__(*(array).items))))

void *ls_tape_scratch(ls_tape *tape, size_t count, size_t size) {
  /* calloc leaves fresh pages untouched, but for a small block it is the slower. */
  size_t bytes = sizeof(ls_scratch) + count * size;
  ls_scratch *block = checked(tape, bytes < PAGE ? malloc(bytes) : calloc(1, bytes));
  if (bytes < PAGE)
    memset(block->data, 0, count * size);
  block->previous = tape->scratch;
  tape->scratch = block;
  return block->data;
}

void ls_tape_release(ls_tape *tape, const ls_scratch *mark) {
  while (tape->scratch != mark) {
    ls_scratch *block = tape->scratch;
    tape->scratch = block->previous;
    free(block);
  }
}

void ls_tape_free(ls_tape *tape) {
  ls_tape_release(tape, NULL);
  free(tape->nodes.items);
  free(tape->operands.items);
  free(tape->numbers.items);
  free(tape->curves.items);
  free(tape->equations.items);
  free(tape->buckets);
  *tape = (ls_tape){.fail = tape->fail};
}

size_t ls_tape_bytes(const ls_tape *tape) {
  return tape->nodes.count * sizeof(ls_operation) + tape->numbers.count * sizeof(double) +
         ((size_t)tape->operands.count + tape->bucket_count) * sizeof(ls_node);
}

void ls_tape_reset(ls_tape *tape) {
  tape->nodes.count = tape->operands.count = tape->numbers.count = tape->curves.count = 0;
  tape->equations.count = 0;
  tape->listed = 0;
  tape->has_derivatives = tape->has_arrays = tape->lacks_memory = false;
  tape->domain = LS_ONE;
  if (tape->buckets)
    memset(tape->buckets, 0xff, tape->bucket_count * sizeof(ls_node));
  ls_number(tape, 0);
  ls_number(tape, 1);
}

static uint64_t mix(uint64_t hash, uint64_t word) {
  hash = (hash ^ word) * 0x9e3779b97f4a7c15U;
  return hash ^ (hash >> 32);
}

static uint64_t bits_of(double x) {
  uint64_t bits;
  memcpy(&bits, &x, sizeof bits);
  return bits;
}

static uint64_t mix_numbers(uint64_t hash, const double *numbers, size_t count) {
  for (size_t i = 0; i < count; i++)
    hash = mix(hash, bits_of(numbers[i]));
  return hash;
}

static uint64_t hash_head(const ls_operation *o) {
  uint64_t hash = mix(o->op | (uint64_t)o->rows << 8 | (uint64_t)o->cols << 36, bits_of(o->value));
  return o->op == LS_CONSTANT ? hash : mix(hash, (uint64_t)o->detail);
}

unsigned ls_input_dependence(const ls_tape *tape, int index) {
  int row = index - LS_INPUT_Y;
  if (row >= tape->rows && row < tape->rows + tape->parameters)
    return LS_ON_PARAMETERS;
  return LS_CONTINUOUSLY | (row < 0 ? LS_ON_TIME : row < tape->rows / 2 ? LS_ON_Q : LS_ON_P);
}

static unsigned dependence_of(const ls_tape *tape, const ls_operation *o, const ls_node *operands) {
  if (o->op == LS_INPUT)
    return ls_input_dependence(tape, o->detail) |
           ls_input_dependence(tape, o->detail + (o->rows - 1) * (int)o->value);
  unsigned depends = 0;
  for (int i = 0; i < o->count; i++) {
    bool is_flat = o->op == LS_CALL ? ls_is_flat(o->detail)
                   : o->op == LS_CURVE
                       ? tape->curves.items[o->detail]->is_table
                       : i == 0 && (o->op == LS_SELECT || o->op == LS_SELECT_MATRIX);
    depends |= tape->nodes.items[operands[i]].depends & (is_flat ? ~LS_CONTINUOUSLY : ~0);
  }
  return depends;
}

void ls_tape_compact(ls_tape *tape) {
  free(tape->buckets);
  tape->buckets = NULL;
  tape->bucket_count = 0;
}

/* Most scalars have few readers. The first is found through the scalar, which is at hand, and not
 * through the table, which in a large record is far from the cache. */
static ls_node *reader_of_latest(ls_tape *tape, const ls_node *operands, int count) {
  ls_node latest = LS_NONE;
  for (int i = 0; i < count; i++)
    latest = operands[i] > latest ? operands[i] : latest;
  return count > 0 && tape->nodes.items[latest].rows == 0 ? &tape->nodes.items[latest].reader
                                                          : NULL;
}

static void rehash(ls_tape *tape) {
  uint32_t count = FIRST_BUCKETS;
  while (count <= 2 * tape->listed)
    count *= count < PAGE ? 4 : 2;
  ls_tape_compact(tape);
  ls_node *buckets = checked(tape, malloc(count * sizeof(ls_node)));
  memset(buckets, 0xff, count * sizeof(ls_node));
  for (ls_node node = 0; node < tape->nodes.count; node++) {
    const ls_operation *o = tape->nodes.items + node;
    const ls_node *reader =
        o->count ? reader_of_latest(tape, tape->operands.items + o->first, o->count) : NULL;
    if (reader && *reader == node)
      continue;
    uint32_t slot = o->hash;
    while (buckets[slot & (count - 1)] != LS_NONE)
      slot++;
    buckets[slot & (count - 1)] = node;
  }
  tape->buckets = buckets;
  tape->bucket_count = count;
}

/* `contents` are the entries of a constant, or else the operands. */
static bool matches(const ls_tape *tape, const ls_operation *known, const ls_operation *o,
                    const void *contents, size_t bytes) {
  if (known->hash != o->hash || known->op != o->op || known->rows != o->rows ||
      known->cols != o->cols || known->count != o->count ||
      bits_of(known->value) != bits_of(o->value))
    return false;
  if (o->op == LS_CONSTANT)
    return memcmp(tape->numbers.items + known->detail, contents, bytes) == 0;
  return known->detail == o->detail &&
         (bytes == 0 || memcmp(tape->operands.items + known->first, contents, bytes) == 0);
}

static ls_node *find(ls_tape *tape, const ls_operation *o, const void *contents, size_t bytes) {
  if (2 * tape->listed >= tape->bucket_count)
    rehash(tape);
  for (uint32_t slot = o->hash;; slot++) {
    ls_node *bucket = &tape->buckets[slot & (tape->bucket_count - 1)];
    if (*bucket == LS_NONE || matches(tape, &tape->nodes.items[*bucket], o, contents, bytes))
      return bucket;
  }
}

static ls_node append(ls_tape *tape, ls_operation operation) {
  if (tape->nodes.count >= tape->most_nodes)
    ls_tape_fail(
        tape,
        tape->most_nodes == LS_MAX_NODES
            ? "the record is past its limit of 2^22 operations; write the loops as operations on "
              "whole vectors, such as v - x, v:times(w), ls.math.sqrt(v) and v:sum()"
            : "one call is past the limit of 2^25 operations");
  MAKE_ROOM(tape, tape->nodes, 1);
  operation.expanded = LS_NONE;
  tape->nodes.items[tape->nodes.count] = operation;
  return tape->nodes.count++;
}

int ls_tape_reserve_operands(ls_tape *tape, int count) {
  MAKE_ROOM(tape, tape->operands, count);
  tape->operands.count += count;
  return tape->operands.count - count;
}

ls_node ls_tape_intern(ls_tape *tape, ls_operation operation, const ls_node *operands) {
  uint64_t hash = hash_head(&operation);
  for (int i = 0; i < operation.count; i++)
    hash = mix(hash, (uint64_t)operands[i]);
  operation.hash = (uint32_t)hash;
  size_t bytes = operation.count * sizeof(ls_node);
  ls_node *place = reader_of_latest(tape, operands, operation.count);
  bool is_listed = !place || (*place != LS_NONE && !matches(tape, tape->nodes.items + *place,
                                                            &operation, operands, bytes));
  place = is_listed ? find(tape, &operation, operands, bytes) : place;
  if (*place != LS_NONE)
    return *place;
  operation.depends = dependence_of(tape, &operation, operands);
  tape->has_arrays |= operation.rows > 0 && operation.cols == 0;
  operation.first = ls_tape_reserve_operands(tape, operation.count);
  if (bytes > 0)
    memcpy(tape->operands.items + operation.first, operands, bytes);
  ls_node node = append(tape, operation);
  tape->listed += is_listed;
  /* The nodes may have moved. */
  return *(is_listed ? place : reader_of_latest(tape, operands, operation.count)) = node;
}

ls_node ls_tape_intern_constant(ls_tape *tape, int rows, int cols, const double *entries) {
  /* The copy is made first, because adding 0 to it turns -0 into 0 before the comparison. */
  int count = rows * cols;
  MAKE_ROOM(tape, tape->numbers, count);
  double *copy = tape->numbers.items + tape->numbers.count;
  for (int i = 0; i < count; i++)
    copy[i] = entries[i] + 0.0;
  ls_operation operation = {LS_CONSTANT, rows, cols, .detail = tape->numbers.count};
  operation.hash = (uint32_t)mix_numbers(hash_head(&operation), copy, count);
  ls_node *bucket = find(tape, &operation, copy, count * sizeof(double));
  if (*bucket == LS_NONE) {
    *bucket = append(tape, operation);
    tape->numbers.count += count;
    tape->listed++;
  }
  return *bucket;
}

int ls_tape_add_curve(ls_tape *tape, const ls_curve *curve) {
  for (int i = 0; i < tape->curves.count; i++)
    if (tape->curves.items[i]->fingerprint == curve->fingerprint)
      return i;
  MAKE_ROOM(tape, tape->curves, 1);
  tape->curves.items[tape->curves.count] = curve;
  return tape->curves.count++;
}

int ls_tape_add_equation(ls_tape *tape, const ls_equation *equation) {
  for (int i = 0; i < tape->equations.count; i++)
    if (tape->equations.items[i]->fingerprint == equation->fingerprint)
      return i;
  MAKE_ROOM(tape, tape->equations, 1);
  tape->equations.items[tape->equations.count] = equation;
  return tape->equations.count++;
}

ls_nodes ls_tape_ancestors(ls_tape *tape, const ls_node *roots, int count) {
  ls_node last = 0;
  for (int i = 0; i < count; i++)
    last = roots[i] > last ? roots[i] : last;
  ls_node *live = ls_tape_scratch(tape, (size_t)last + 1, sizeof(ls_node));
  for (int i = 0; i < count; i++)
    live[roots[i]] = true;
  for (ls_node node = last; node >= 0; node--)
    for (int i = 0; live[node] && i < tape->nodes.items[node].count; i++)
      live[ls_operand(tape, node, i)] = true;
  int found = 0;
  for (ls_node node = 0; node <= last; node++)
    if (live[node])
      live[found++] = node;
  return (ls_nodes){live, found};
}

const uint64_t *ls_tape_hashes(ls_tape *tape, const ls_node *roots, int count) {
  uint64_t *hashes = ls_tape_scratch(tape, tape->nodes.count, sizeof(uint64_t));
  ls_nodes live = ls_tape_ancestors(tape, roots, count);
  for (int k = 0; k < live.count; k++) {
    ls_node node = live.items[k];
    ls_operation o = ls_at(tape, node);
    uint64_t hash = hash_head(&o);
    if (o.op == LS_CONSTANT)
      hash = mix_numbers(hash, ls_entries(tape, node), (size_t)o.rows * o.cols);
    if (o.op == LS_CURVE)
      hash = mix(hash, tape->curves.items[o.detail]->fingerprint);
    if (o.op == LS_ZERO_OF)
      hash = mix(hash, tape->equations.items[o.detail]->fingerprint);
    for (int i = 0; i < o.count; i++)
      hash = mix(hash, hashes[ls_operand(tape, node, i)]);
    hashes[node] = hash;
  }
  return hashes;
}

uint64_t ls_tape_fingerprint(ls_tape *tape, const ls_node *roots, int count) {
  const ls_scratch *mark = tape->scratch;
  const uint64_t *hashes = ls_tape_hashes(tape, roots, count);
  uint64_t fingerprint = 0;
  for (int i = 0; i < count; i++)
    fingerprint = mix(fingerprint, hashes[roots[i]]);
  ls_tape_release(tape, mark);
  return fingerprint;
}

uint64_t ls_hash_numbers(const double *numbers, size_t count) {
  return mix_numbers(count, numbers, count);
}

uint64_t ls_hash_bytes(uint64_t hash, const void *bytes, size_t count) {
  for (size_t at = 0; at < count; at += sizeof(uint32_t)) {
    uint32_t word = 0;
    memcpy(&word, (const char *)bytes + at, count - at < sizeof word ? count - at : sizeof word);
    hash = mix(hash, word);
  }
  return mix(hash, count);
}
