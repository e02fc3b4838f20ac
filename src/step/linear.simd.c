/* Applies prepared step matrices. In the wide variant the lanes of a matrix are substeps, while
 * the lanes of y are its columns: equal blocks, and the columns of a matrix y0. */
#include "step/linear.h"
#include "linalg/tile.h"

/* Y = shift y + increment, compensated. */
UNROLLED void update(lane shift, lane increment, lane *y, lane *low) {
  lane base = shift * *y, next = base + increment;
  *low = increment - (next - base);
  *y = next;
}

/* z^T J g / 2 for one column; the entries of both are `stride` apart. */
UNROLLED lane half_form(size_t n, size_t stride, const lane *z, const lane *g) {
  lane sum = lane_of(0);
  for (size_t i = 0, j = n / 2; j < n; i++, j++)
    sum += z[i * stride] * g[j * stride] - z[j * stride] * g[i * stride];
  return 0.5 * sum;
}

#if LS_WIDE

enum { LARGEST_BLOCK = 16 };

/* out += m y, where m points at one lane of a wide matrix. */
UNROLLED void add_product(size_t n, const double *m, const lane *y, lane *out) {
  for (size_t j = 0; j < n; j++)
    for (size_t i = 0; i < n; i++)
      out[i] = lane_fma(lane_of(m[(i * n + j) * LANES]), y[j], out[i]);
}

UNROLLED void apply_to_columns(int n, bool extended, const ls_linear *self,
                               const ls_block_state *block, size_t group, int from, int to) {
  const double *registers = self->function->registers;
  const double *shift = registers + (size_t)block->outputs[0] * LANES;
  const double *rest = registers + (size_t)block->outputs[1] * LANES;
  const double *rate = extended ? registers + (size_t)block->outputs[2] * LANES : NULL;
  size_t stride = block->width / LANES;
  lane *stored = (lane *)block->y + group, *stored_low = (lane *)block->low + group;
  lane *w = (lane *)block->w + group, *w_low = (lane *)block->w_low + group;
  lane y[LARGEST_BLOCK], low[LARGEST_BLOCK], increment[LARGEST_BLOCK], g[LARGEST_BLOCK];
  for (int i = 0; i < n; i++) {
    y[i] = stored[i * stride];
    low[i] = stored_low[i * stride];
  }
  for (int l = from; l < to; l++) {
    for (int i = 0; i < n; i++)
      increment[i] = g[i] = lane_of(0);
    add_product(n, rest + l, y, increment);
    if (extended)
      add_product(n, rate + l, y, g);
    if (extended && !self->pairs_with_result)
      lane_accumulate(w, w_low, half_form(n, 1, y, g));
    lane scale = lane_of(shift[l]);
    for (int i = 0; i < n; i++)
      update(scale, lane_fma(scale, low[i], increment[i]), &y[i], &low[i]);
    if (extended && self->pairs_with_result)
      lane_accumulate(w, w_low, half_form(n, 1, y, g));
  }
  for (int i = 0; i < n; i++) {
    stored[i * stride] = y[i];
    stored_low[i * stride] = low[i];
  }
}

UNROLLED void apply_sized(int n, const ls_linear *self, const ls_block_state *block, int from,
                          int to) {
  for (int group = 0; group < block->width / LANES; group++)
    if (self->base.extended)
      apply_to_columns(n, true, self, block, group, from, to);
    else
      apply_to_columns(n, false, self, block, group, from, to);
}

static void apply(const ls_linear *self, const ls_block_state *block, int from, int to) {
  switch (block->size) {
  case 1: apply_sized(1, self, block, from, to); break;
  case 2: apply_sized(2, self, block, from, to); break;
  case 4: apply_sized(4, self, block, from, to); break;
  case 6: apply_sized(6, self, block, from, to); break;
  case 8: apply_sized(8, self, block, from, to); break;
  default: apply_sized(block->size, self, block, from, to);
  }
}

#else

static void add_forms(const ls_block_state *block, const double *g) {
  for (int j = 0; j < block->width; j++)
    lane_accumulate(block->w + j, block->w_low + j,
                    half_form(block->size, block->width, block->y + j, g + j));
}

static void apply(const ls_linear *self, const ls_block_state *block, int from, int to) {
  (void)from, (void)to;
  const double *r = self->function->registers, shift = r[block->outputs[0]];
  int n = block->size;
  size_t size = (size_t)n * block->width;
  double *increment = block->work, *g = increment + size;
  OWN(ls_product)(n, n, block->width, r + block->outputs[1], block->y, NULL, increment);
  if (self->base.extended)
    OWN(ls_product)(n, n, block->width, r + block->outputs[2], block->y, NULL, g);
  if (self->base.extended && !self->pairs_with_result)
    add_forms(block, g);
#pragma GCC ivdep
  for (size_t i = 0; i < size; i++)
    update(shift, lane_fma(shift, block->low[i], increment[i]), block->y + i, block->low + i);
  if (self->base.extended && self->pairs_with_result)
    add_forms(block, g);
}

#endif

/* Batches start at fixed substeps, so that the bits do not depend on where a run pauses. */
static ls_status prepare(ls_linear *self, ls_grid grid, int64_t batch) {
  if (self->base.remembers && grid.h == self->prepared_grid.h &&
      (self->autonomous || (batch == self->prepared_batch && grid.t0 == self->prepared_grid.t0)))
    return LS_OK;
  ls_substeps substeps = self->substeps;
  lane *inputs = (lane *)self->function->registers;
  if (substeps.count == 1) {
    static const _Alignas(LS_ALIGNMENT) double counting[] = {0, 1, 2, 3, 4, 5, 6, 7};
    inputs[LS_INPUT_T] = grid.t0 + ((double)(batch * LANES) + *(const lane *)counting) * grid.h;
    inputs[LS_INPUT_H] = lane_of(substeps.weight[0] * grid.h);
  } else {
    double *t = (double *)&inputs[LS_INPUT_T], *h = (double *)&inputs[LS_INPUT_H];
    int64_t k = batch * LANES / substeps.count;
    int i = (int)(batch * LANES % substeps.count);
    for (int l = 0; l < LANES; l++) {
      t[l] = ls_grid_time(grid, k) + substeps.start[i] * grid.h;
      h[l] = substeps.weight[i] * grid.h;
      if (++i == substeps.count)
        i = 0, k++;
    }
  }
  ls_status status = self->function->call(self->function);
  self->prepared_grid = grid;
  self->prepared_batch = batch;
  self->base.remembers = !self->base.calls_back;
  /* Only the lanes that the run comes to need be on the record. */
  return status == LS_OFF_RECORD ? LS_OK : status;
}

static void gather(ls_block_state *block, const ls_state *state, bool extended) {
  const int *entry = block->entry;
  for (size_t i = 0; i < (size_t)block->size; i++)
    for (int j = 0; j < block->used; j++, entry++) {
      block->y[i * block->width + j] = *entry >= 0 ? state->y[*entry] : *entry == LS_ROW_OF_ONES;
      block->low[i * block->width + j] = *entry >= 0 ? state->y_low[*entry] : 0;
    }
  for (int j = 0; extended && j < block->used; j++) {
    block->w[j] = block->share[j] >= 0 ? state->w[block->share[j]] : 0;
    block->w_low[j] = block->share[j] >= 0 ? state->w_low[block->share[j]] : 0;
  }
}

static void scatter(const ls_block_state *block, ls_state *state, bool extended) {
  const int *entry = block->entry;
  for (size_t i = 0; i < (size_t)block->size; i++)
    for (int j = 0; j < block->used; j++, entry++)
      if (*entry >= 0) {
        state->y[*entry] = block->y[i * block->width + j];
        state->y_low[*entry] = block->low[i * block->width + j];
      }
  for (int j = 0; extended && j < block->used; j++)
    if (block->share[j] >= 0) {
      state->w[block->share[j]] = block->w[j];
      state->w_low[block->share[j]] = block->w_low[j];
    }
}

static bool is_finite(const ls_block_state *block) {
  lane poison = lane_of(0);
  size_t groups = block->width / LANES;
  for (size_t i = 0; i < block->size * groups; i++)
    poison += 0 * ((const lane *)block->y)[i];
  for (size_t i = 0; i < groups; i++)
    poison += 0 * ((const lane *)block->w)[i];
  return lane_is_finite(poison);
}

/* A NaN would stay in the padding for good. */
static void clear(ls_block_state *block) {
  memset(block->y, 0, (4 * (size_t)block->size + 2) * block->width * sizeof(double));
}

ls_status OWN(ls_linear_advance)(ls_stepper *base, ls_grid grid, int64_t k, int64_t count,
                                 ls_state *state) {
  ls_linear *self = (ls_linear *)base;
  ls_block_state *blocks = self->blocks, *end = blocks + self->block_count;
  for (ls_block_state *block = blocks; block < end; block++)
    gather(block, state, base->extended);
  int64_t next = k * self->substeps.count, last = (k + count) * self->substeps.count;
  base->evaluations += (last - next) * self->cost;
  const ls_program *program = self->function->program;
  bool has_guards = program && program->domain != LS_NONE;
  ls_status status = LS_OK;
  while (next < last && (status = prepare(self, grid, next / LANES)) == LS_OK) {
    int from = (int)(next % LANES);
    int to = last - next < LANES - from ? from + (int)(last - next) : LANES;
    if (has_guards && (status = ls_check_domain(self->function, from, to)) != LS_OK)
      break;
    for (ls_block_state *block = blocks; block < end; block++)
      apply(self, block, from, to);
    next += to - from;
  }
  for (ls_block_state *block = blocks; block < end && status == LS_OK; block++)
    status = is_finite(block) ? LS_OK : LS_NOT_FINITE;
  for (ls_block_state *block = blocks; block < end; block++)
    if (status == LS_OK)
      scatter(block, state, base->extended);
    else
      clear(block);
  return status;
}
