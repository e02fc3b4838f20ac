/* Osborne's iteration in the maximum norm, on logarithms so that nothing overflows. Where it ends
 * depends on where it starts, so it starts from units that the matrix itself defines. */
#include "linalg/balance.h"
#include "base/extremes.h"
#include <math.h>
#include <string.h>

enum { MOST_SWEEPS = 100 };
static const double settled_bits = 1.0 / 16;

/* Tarjan's strong components, without recursion. Numbers them from the last block to the first. */
static int number_components(int n, const double *a, double absent, int *of, int *work) {
  int *visit = work, *low = visit + n, *next = low + n, *parent = next + n, *stack = parent + n;
  int count = 0, visited = 0, height = 0;
  for (int i = 0; i < n; i++)
    of[i] = visit[i] = -1;
  for (int root = 0; root < n; root++) {
    parent[root] = -1;
    for (int i = visit[root] < 0 ? root : -1; i >= 0;) {
      if (visit[i] < 0) {
        visit[i] = low[i] = visited++;
        next[i] = 0;
        stack[height++] = i;
      }
      int j = next[i];
      for (; j < n && (a[i * n + j] == absent || visit[j] >= 0); j++)
        if (a[i * n + j] != absent && of[j] < 0 && low[j] < low[i])
          low[i] = low[j];
      next[i] = j;
      if (j < n) {
        parent[j] = i;
        i = j;
        continue;
      }
      if (low[i] == visit[i]) {
        while (of[i] < 0)
          of[stack[--height]] = count;
        count++;
      }
      i = parent[i];
    }
  }
  return count;
}

static ls_blocks find_blocks(int n, const double *a, double absent, double *work) {
  int *of = (int *)(work + (size_t)n * n), *members = of + n, *starts = members + n;
  int count = number_components(n, a, absent, of, starts + n + 1), placed = 0;
  for (int i = 0; i < n; i++)
    of[i] = count - 1 - of[i];
  for (int b = 0; b < count; b++) {
    starts[b] = placed;
    for (int i = 0; i < n; i++)
      if (of[i] == b)
        members[placed++] = i;
  }
  starts[count] = n;
  return (ls_blocks){count, of, members, starts};
}

ls_blocks ls_find_blocks(int n, const double *a, double *work) {
  return find_blocks(n, a, 0, work);
}

typedef struct {
  int n, size;
  const double *logs;
  const int *members;
} block;

/* The heaviest of the shortest paths from the block's first member to each one, or back. */
static void find_paths(block b, bool back, double *weight, int *length, int *queue) {
  for (int k = 0; k < b.size; k++) {
    weight[k] = k == 0 ? 0 : -INFINITY;
    length[k] = k == 0 ? 0 : -1;
  }
  queue[0] = 0;
  for (int head = 0, tail = 1; head < tail; head++)
    for (int k = 1, from = queue[head]; k < b.size; k++) {
      if (length[k] >= 0 && length[k] <= length[from])
        continue;
      int i = b.members[from], j = b.members[k];
      double entry = back ? b.logs[j * b.n + i] : b.logs[i * b.n + j];
      if (entry == -INFINITY)
        continue;
      if (length[k] < 0)
        queue[tail++] = k;
      length[k] = length[from] + 1;
      weight[k] = ls_greater(weight[k], weight[from] + entry);
    }
}

/* Gives the paths to and from the first member entries of about one size. */
static void start_block(block b, double *x, double *work) {
  double *out = work, *back = out + b.size, mean = -INFINITY;
  int *out_length = (int *)(back + b.size), *back_length = out_length + b.size;
  find_paths(b, false, out, out_length, back_length + b.size);
  find_paths(b, true, back, back_length, back_length + b.size);
  for (int k = 1; k < b.size; k++)
    mean = ls_greater(mean, (out[k] + back[k]) / (out_length[k] + back_length[k]));
  x[b.members[0]] = 0;
  for (int k = 1; k < b.size; k++)
    x[b.members[k]] = (back[k] - out[k] + (out_length[k] - back_length[k]) * mean) / 2;
}

/* Gives each row the largest entry of its column in turn, and returns the largest change. */
static double sweep(block b, double *x) {
  double change = 0;
  for (int k = 0; k < b.size; k++) {
    double row = -INFINITY, column = -INFINITY;
    int i = b.members[k];
    for (int l = 0; l < b.size; l++) {
      int j = b.members[l];
      if (j != i) {
        row = ls_greater(b.logs[i * b.n + j] + x[j], row);
        column = ls_greater(b.logs[j * b.n + i] - x[j], column);
      }
    }
    change = ls_greater(change, fabs((row - column) / 2 - x[i]));
    x[i] = (row - column) / 2;
  }
  return change;
}

static double balance_block(block b, double *x, double *work) {
  start_block(b, x, work);
  for (int k = 0; b.size > 1 && k < MOST_SWEEPS && sweep(b, x) > settled_bits;)
    k++;
  double largest = -INFINITY;
  for (const int *i = b.members; i < b.members + b.size; i++)
    for (const int *j = b.members; j < b.members + b.size; j++)
      largest = ls_greater(b.logs[*i * b.n + *j] + x[*j] - x[*i], largest);
  return largest;
}

static void shift_block(const ls_blocks *blocks, int b, double shift, double *x) {
  for (int k = blocks->starts[b]; k < blocks->starts[b + 1]; k++)
    x[blocks->members[k]] += shift;
}

/* Ties the blocks' units together, by making the entries of a spanning forest 1. */
static void join_blocks(int n, const double *logs, const ls_blocks *blocks, double *x, int *queue) {
  int *joined = memset(queue + n, 0, n * sizeof(int));
  for (int root = 0, head = 0, tail = 0; root < blocks->count; root++) {
    if (!joined[root])
      joined[queue[tail++] = root] = true;
    for (; head < tail; head++)
      for (int k = blocks->starts[queue[head]]; k < blocks->starts[queue[head] + 1]; k++)
        for (int i = blocks->members[k], j = 0; j < n; j++) {
          int b = blocks->of[j];
          if (joined[b] || ls_greater(logs[i * n + j], logs[j * n + i]) == -INFINITY)
            continue;
          double gap = b > queue[head] ? -logs[i * n + j] : logs[j * n + i];
          shift_block(blocks, b, x[i] + gap - x[j], x);
          joined[queue[tail++] = b] = true;
        }
  }
}

static void level_couplings(int n, const double *logs, const ls_blocks *blocks, double *x) {
  for (int b = blocks->count - 2; b >= 0; b--) {
    double largest = -INFINITY;
    for (int k = blocks->starts[b]; k < blocks->starts[b + 1]; k++)
      for (int i = blocks->members[k], j = 0; j < n; j++)
        if (blocks->of[j] != b)
          largest = ls_greater(logs[i * n + j] + x[j] - x[i], largest);
    if (largest > -INFINITY)
      shift_block(blocks, b, largest, x);
  }
}

ls_balancing ls_balance_logarithms(int n, double *work) {
  ls_blocks blocks = find_blocks(n, work, -INFINITY, work);
  double *x = work + (size_t)n * (n + 4) + 1, *log_size = x + n, *rest = log_size + n;
  for (int b = 0; b < blocks.count; b++) {
    int first = blocks.starts[b];
    log_size[b] = balance_block(
        (block){n, blocks.starts[b + 1] - first, work, blocks.members + first}, x, rest);
  }
  if (blocks.count > 1) {
    join_blocks(n, work, &blocks, x, (int *)rest);
    level_couplings(n, work, &blocks, x);
  }
  return (ls_balancing){blocks, x, log_size};
}

ls_balancing ls_balance(int n, const double *a, double *work) {
  for (int at = 0; at < n * n; at++)
    work[at] = a[at] == 0 ? -INFINITY : log2(fabs(a[at]));
  return ls_balance_logarithms(n, work);
}

void ls_rescale(int n, double *a, const double *exponent, int sign) {
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++)
      a[i * n + j] = ldexp(a[i * n + j], sign * (int)(lrint(exponent[j]) - lrint(exponent[i])));
}

/* Such units exist if the error, magnified, does not raise the size of the balanced block. An entry
 * between blocks can be made as small as one likes, so nothing there passes. */
bool ls_is_rounding_error(int n, const double *a, double *error, double time, double harmless,
                          double *work) {
  const double tolerance = 1e-14;
  ls_balancing own = ls_balance(n, a, work);
  for (int b = 0; b < own.blocks.count; b++)
    own.log_size[b] = ls_greater(own.log_size[b], -log2(time));
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      double *entry = error + (size_t)i * n + j;
      int b = own.blocks.of[i];
      if (!isfinite(*entry) || (*entry > 0 && b != own.blocks.of[j]))
        return false;
      double allowed = ls_greater(log2(tolerance), log2(harmless / time) - own.log_size[b]);
      if (*entry > 0)
        work[i * n + j] = ls_greater(work[i * n + j], log2(*entry) - allowed);
    }
  double *log_size = memcpy(error, own.log_size, own.blocks.count * sizeof(double));
  ls_balancing raised = ls_balance_logarithms(n, work);
  for (int b = 0; b < raised.blocks.count; b++)
    if (raised.log_size[b] > log_size[b] + 1)
      return false;
  return true;
}
