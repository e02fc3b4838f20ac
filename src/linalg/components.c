#include "linalg/components.h"
#include <limits.h>

/* Tarjan's method, with one number for each row: the least visit that it reaches, or INT_MAX once
 * it has a component. The path is a stack of its own, since a chain may be long. */
void ls_find_components(const ls_sparse *a, double *components, int *work) {
  size_t n = a->rows;
  int *least = memset(work, 0, n * sizeof(int)), *next = work + n, *path = next + n;
  int *waiting = path + n, visits = 0, count = 0, waits = 0;
  for (int first = 0; first < a->rows; first++)
    for (int depth = least[first] ? 0 : (*path = first, 1); depth > 0;) {
      int i = path[depth - 1];
      if (!least[i])
        components[i] = least[i] = ++visits, next[i] = a->starts[i], waiting[waits++] = i;
      for (; next[i] < a->starts[i + 1] && least[a->columns[next[i]]]; next[i]++)
        least[i] = least[a->columns[next[i]]] < least[i] ? least[a->columns[next[i]]] : least[i];
      if (next[i] < a->starts[i + 1]) {
        path[depth++] = a->columns[next[i]];
        continue;
      }
      depth--;
      bool is_root = least[i] == components[i];
      for (int j = -1; is_root && j != i;)
        j = waiting[--waits], least[j] = INT_MAX, components[j] = count;
      count += is_root;
    }
}

size_t ls_find_feeds(const ls_sparse *a, const double *components, const double *units,
                     double slowest, ls_triplet *feeds) {
  size_t count = 0;
  for (int i = 0; i < a->rows; i++) {
    double row = slowest * units[i];
    for (int k = a->starts[i]; k < a->starts[i + 1]; k++)
      row += a->values[k] * units[a->columns[k]];
    for (int k = a->starts[i]; k < a->starts[i + 1]; k++)
      if (components[a->columns[k]] != components[i])
        feeds[count++] = (ls_triplet){(int)components[i], (int)components[a->columns[k]],
                                      a->values[k] * units[a->columns[k]] / row};
  }
  ls_sort_triplets(feeds, count);
  return count;
}
