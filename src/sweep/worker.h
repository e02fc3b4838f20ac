/* A forked process that takes ranges of points and gives entries.
 *
 * Entries go through shared memory: sending one costs no system call, and the parent can still read
 * it when the worker has died. A socket carries the ranges and wakes the parent. */
#ifndef LS_WORKER_H
#define LS_WORKER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

typedef struct {
  uint32_t first, last;
} ls_range;

typedef enum { LS_WORKER_BUSY, LS_WORKER_IDLE, LS_WORKER_RETIRED, LS_WORKER_DEAD } ls_worker_state;

typedef struct {
  pid_t parent, pid;
  int socket;
  bool has_news; /* the socket can be read */
  int status;    /* from waitpid, once dead; -1 if unknown */
  struct ls_mailbox *mailbox;
  size_t taken; /* bytes of the mailbox that are in `inbox` already */
  char *inbox;
  size_t size, capacity;
} ls_worker;

/* Returns as fork does. A worker whose start failed needs no stopping. */
pid_t ls_worker_start(ls_worker *worker);

/* In the parent. */
void ls_worker_assign(ls_worker *worker, ls_range range);
/* Moves what was sent to the inbox. Gives false if memory ran out. */
bool ls_worker_collect(ls_worker *worker, ls_worker_state *state);
/* The bytes that the whole entries in the inbox take, and their count. */
size_t ls_worker_entries(const ls_worker *worker, int *count);
void ls_worker_discard(ls_worker *worker, size_t bytes);
/* Kills it and frees everything. Does nothing the second time, or in another process. */
void ls_worker_stop(ls_worker *worker);

/* In the worker. */
ls_range ls_worker_receive(ls_worker *worker);
void ls_worker_send(ls_worker *worker, const char *bytes, size_t count);
void ls_worker_report(ls_worker *worker, ls_worker_state state);
/* Flushes the streams and ends, without running the exit handlers that belong to the parent. */
_Noreturn void ls_worker_exit(int status);

int ls_usable_cores(void);

#endif
