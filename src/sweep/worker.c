#include "sweep/worker.h"
#include "sweep/entry.h"
#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MAILBOX_BYTES = 1 << 18 };

/* The worker appends. The parent empties it only while the worker waits for an answer. */
struct ls_mailbox {
  atomic_size_t filled;
  char bytes[MAILBOX_BYTES];
};

void ls_worker_exit(int status) {
  (void)fflush(NULL);
  _exit(status);
}

static void exit_at_once(int status, void *unused) {
  (void)unused;
  ls_worker_exit(status);
}

static void become_worker(const ls_worker *worker) {
  if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || getppid() != worker->parent)
    _exit(EXIT_FAILURE);
  /* Ctrl-C reaches the whole process group. The parent reports it, and a worker just ends. */
  if (signal(SIGINT, SIG_DFL) == SIG_IGN)
    (void)signal(SIGINT, SIG_IGN);
  (void)on_exit(exit_at_once, NULL);
}

pid_t ls_worker_start(ls_worker *worker) {
  *worker = (ls_worker){.parent = getpid(), .status = -1};
  int ends[2];
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
    return -1;
  void *shared = mmap(NULL, sizeof *worker->mailbox, PROT_READ | PROT_WRITE,
                      MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  /* Otherwise both processes would write what is buffered. */
  (void)fflush(NULL);
  pid_t pid = shared == MAP_FAILED ? -1 : fork();
  int cause = errno;
  (void)close(ends[pid != 0]);
  worker->socket = ends[pid == 0];
  if (pid < 0) {
    (void)close(worker->socket);
    if (shared != MAP_FAILED)
      (void)munmap(shared, sizeof *worker->mailbox);
    errno = cause;
    return -1;
  }
  worker->pid = pid;
  worker->mailbox = shared;
  if (pid == 0)
    become_worker(worker);
  return pid;
}

/* A failure means that the other side is dead, which the next read shows. */
static void tell(const ls_worker *worker, const void *message, size_t size) {
  while (send(worker->socket, message, size, MSG_NOSIGNAL) < 0 && errno == EINTR)
    ;
}

static bool hear(const ls_worker *worker, void *message, size_t size) {
  ssize_t count;
  while ((count = recv(worker->socket, message, size, MSG_WAITALL)) < 0 && errno == EINTR)
    ;
  return count == (ssize_t)size;
}

void ls_worker_assign(ls_worker *worker, ls_range range) { tell(worker, &range, sizeof range); }

static void reap(ls_worker *worker) {
  if (worker->pid <= 0)
    return;
  (void)kill(worker->pid, SIGKILL);
  while (waitpid(worker->pid, &worker->status, 0) < 0 && errno == EINTR)
    ;
  worker->pid = 0;
}

static bool empty_mailbox(ls_worker *worker) {
  size_t count = atomic_load(&worker->mailbox->filled) - worker->taken;
  if (count == 0)
    return true;
  if (worker->size + count > worker->capacity) {
    size_t capacity = 2 * worker->size + count;
    char *inbox = realloc(worker->inbox, capacity);
    if (!inbox)
      return false;
    worker->inbox = inbox;
    worker->capacity = capacity;
  }
  memcpy(worker->inbox + worker->size, worker->mailbox->bytes + worker->taken, count);
  worker->size += count;
  worker->taken += count;
  return true;
}

bool ls_worker_collect(ls_worker *worker, ls_worker_state *state) {
  bool waits = worker->has_news;
  unsigned char news = LS_WORKER_BUSY;
  worker->has_news = false;
  if (waits && !hear(worker, &news, 1)) {
    news = LS_WORKER_DEAD;
    reap(worker);
  }
  *state = news;
  if (!empty_mailbox(worker))
    return false;
  if (waits) {
    worker->taken = 0;
    atomic_store(&worker->mailbox->filled, 0);
  }
  /* A busy worker speaks only when its mailbox is full. Any range lets it go on. */
  if (waits && news == LS_WORKER_BUSY)
    ls_worker_assign(worker, (ls_range){0, 0});
  return true;
}

size_t ls_worker_entries(const ls_worker *worker, int *count) {
  size_t bytes = 0;
  ls_entry_head head;
  for (*count = 0; worker->size - bytes >= sizeof head; ++*count) {
    memcpy(&head, worker->inbox + bytes, sizeof head);
    if (worker->size - bytes - sizeof head < head.length)
      break;
    bytes += sizeof head + head.length;
  }
  return bytes;
}

void ls_worker_discard(ls_worker *worker, size_t bytes) {
  worker->size -= bytes;
  if (bytes > 0)
    memmove(worker->inbox, worker->inbox + bytes, worker->size);
}

void ls_worker_stop(ls_worker *worker) {
  if (!worker->mailbox || worker->parent != getpid())
    return;
  reap(worker);
  (void)close(worker->socket);
  (void)munmap(worker->mailbox, sizeof *worker->mailbox);
  free(worker->inbox);
  *worker = (ls_worker){0};
}

ls_range ls_worker_receive(ls_worker *worker) {
  ls_range range;
  if (!hear(worker, &range, sizeof range))
    ls_worker_exit(EXIT_FAILURE);
  return range;
}

void ls_worker_report(ls_worker *worker, ls_worker_state state) {
  tell(worker, &(unsigned char){state}, 1);
}

void ls_worker_send(ls_worker *worker, const char *bytes, size_t count) {
  struct ls_mailbox *mailbox = worker->mailbox;
  /* What the point has printed must not be lost with a worker that dies later. */
  (void)fflush(NULL);
  for (;;) {
    size_t filled = atomic_load(&mailbox->filled), room = MAILBOX_BYTES - filled;
    size_t part = count < room ? count : room;
    memcpy(mailbox->bytes + filled, bytes, part);
    atomic_store(&mailbox->filled, filled + part);
    bytes += part;
    count -= part;
    if (count == 0)
      return;
    ls_worker_report(worker, LS_WORKER_BUSY);
    ls_worker_receive(worker);
  }
}

int ls_usable_cores(void) {
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) == 0)
    return CPU_COUNT(&cores);
  long online = sysconf(_SC_NPROCESSORS_ONLN);
  return online > 0 ? (int)online : 1;
}
