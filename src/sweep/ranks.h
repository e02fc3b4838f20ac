/* The ranks of an MPI job. All that touches MPI is in a plug-in, loaded only under a launcher. */
#ifndef LS_RANKS_H
#define LS_RANKS_H

#include <stdbool.h>
#include <stddef.h>

/* Every rank sends this as it exits: rank 0 to all the others, and they to rank 0. */
enum { LS_TAG_LEFT = 0 };

typedef struct {
  int source, tag;
  size_t size;
} ls_envelope;

typedef struct {
  int rank, size;
  int neighbours; /* the ranks that may run on this one's cores, itself included */

  void (*send)(int to, int tag, const char *bytes, int size);
  /* Waits at most a millisecond if asked to. A message that is found must be received next. */
  bool (*probe)(bool wait, ls_envelope *envelope);
  void (*receive)(ls_envelope envelope, char *bytes);

  /* Takes the standard output and error away. Gives a private folder that lasts until the exit, or
   * NULL with errno set. */
  const char *(*silence)(void);
  /* Gives them back, in a forked worker. */
  void (*speak)(void);
} ls_ranks;

/* The plug-in's one symbol: it starts MPI, and ends it when the process exits. */
__attribute__((visibility("default"))) const ls_ranks *ls_mpi_join_1(void);

/* How many ranks the launcher's environment announces, and which this is: 0 and 0 without one. */
int ls_launched_ranks(int *rank);

/* For a process without a launcher: the first of several tasks of srun says that they are apart. */
void ls_warn_of_separate_tasks(void);

/* At least so many cores of this machine are out of every rank's reach by mpirun's default. */
int ls_cores_lost_to_binding(void);

/* Gives NULL and the reason if the plug-in cannot be loaded. */
const ls_ranks *ls_join_ranks(const char **reason);

#endif
