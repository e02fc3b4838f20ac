/* The only code that is linked with MPI. It is never unloaded, so it can act at the exit.
 *
 * A rank that fails does not abort the job, since rank 0 may still have results to write. Every
 * rank says that it has left, with its last words if it failed, and waits for the others. */
#include "sweep/ranks.h"
#include <fcntl.h>
#include <ftw.h>
#include <limits.h>
#include <mpi.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

/* Short enough to be sent without waiting for the receiver. */
enum { LAST_WORDS = 1024 };

static ls_ranks ranks;
static pid_t process;
static int departures;
static bool has_failed;
static int real_output = -1, real_error = -1;
static char folder[PATH_MAX];

static void send_message(int to, int tag, const char *bytes, int size) {
  MPI_Send(bytes, size, MPI_BYTE, to, tag, MPI_COMM_WORLD);
}

/* MPI's blocking calls spin, which would take a core from the workers. */
static bool probe(bool wait, ls_envelope *envelope) {
  MPI_Status status;
  int found = 0, size;
  /* A probe that finds nothing drives the transport, so the next one may succeed. */
  for (int attempt = 0; attempt < 2 && !found; attempt++)
    MPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &found, &status);
  if (found) {
    MPI_Get_count(&status, MPI_BYTE, &size);
    *envelope = (ls_envelope){status.MPI_SOURCE, status.MPI_TAG, size};
  } else if (wait) {
    (void)usleep(1000);
  }
  return found;
}

static void receive(ls_envelope envelope, char *bytes) {
  MPI_Recv(bytes, (int)envelope.size, MPI_BYTE, envelope.source, envelope.tag, MPI_COMM_WORLD,
           MPI_STATUS_IGNORE);
  if (envelope.tag != LS_TAG_LEFT)
    return;
  departures++;
  /* An error in the script is the same on all ranks, and is shown once. */
  if (envelope.size > 0 && !has_failed)
    (void)fprintf(stderr, "liestep: rank %d failed:\n%.*s", envelope.source, (int)envelope.size,
                  bytes);
  has_failed |= envelope.size > 0;
}

static const char *silence(void) {
  const char *parent = getenv("TMPDIR");
  (void)snprintf(folder, sizeof folder, "%s/liestep-XXXXXX", parent && *parent ? parent : "/tmp");
  int nowhere = open("/dev/null", O_WRONLY | O_CLOEXEC), log = memfd_create("stderr", MFD_CLOEXEC);
  if (nowhere < 0 || log < 0 || !mkdtemp(folder)) {
    folder[0] = '\0';
    return NULL;
  }
  (void)fflush(NULL);
  real_output = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
  real_error = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 0);
  (void)dup2(nowhere, STDOUT_FILENO);
  (void)dup2(log, STDERR_FILENO);
  (void)close(nowhere);
  (void)close(log);
  return folder;
}

static void speak(void) {
  if (real_error < 0)
    return;
  (void)fflush(NULL);
  (void)dup2(real_output, STDOUT_FILENO);
  (void)dup2(real_error, STDERR_FILENO);
}

static int last_words(int status, char words[LAST_WORDS]) {
  off_t end = real_error < 0 ? 0 : lseek(STDERR_FILENO, 0, SEEK_END);
  ssize_t size =
      end > 0 ? pread(STDERR_FILENO, words, LAST_WORDS, end > LAST_WORDS ? end - LAST_WORDS : 0)
              : 0;
  return size > 0 ? (int)size : snprintf(words, LAST_WORDS, "exit status %d\n", status);
}

static int remove_entry(const char *path, const struct stat *file, int kind, struct FTW *place) {
  (void)file, (void)kind, (void)place;
  (void)remove(path);
  return 0;
}

static void leave(int status, void *unused) {
  (void)unused;
  if (getpid() != process)
    return;
  char words[LAST_WORDS];
  (void)fflush(NULL);
  if (folder[0])
    (void)nftw(folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
  has_failed |= status != 0;
  int size = status != 0 && ranks.rank > 0 ? last_words(status, words) : 0;
  int peers = ranks.rank == 0 ? ranks.size - 1 : 1;
  for (int i = 0; i < peers; i++)
    send_message(ranks.rank == 0 ? i + 1 : 0, LS_TAG_LEFT, words, size);
  speak();
  for (ls_envelope envelope; departures < peers;) {
    if (!probe(true, &envelope))
      continue;
    char *bytes = malloc(envelope.size + 1);
    if (!bytes)
      MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
    receive(envelope, bytes);
    free(bytes);
  }
  MPI_Finalize();
}

static int count_neighbours(void) {
  int own[CPU_SETSIZE], all[CPU_SETSIZE], most = 1;
  cpu_set_t cores;
  bool is_known = sched_getaffinity(0, sizeof cores, &cores) == 0;
  for (int core = 0; core < CPU_SETSIZE; core++)
    own[core] = !is_known || CPU_ISSET(core, &cores);
  MPI_Comm machine;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  MPI_Allreduce(own, all, CPU_SETSIZE, MPI_INT, MPI_SUM, machine);
  MPI_Comm_free(&machine);
  for (int core = 0; core < CPU_SETSIZE; core++)
    most = own[core] && all[core] > most ? all[core] : most;
  return most;
}

const ls_ranks *ls_mpi_join_1(void) {
  /* Workers never call MPI. */
  (void)setenv("OMPI_MCA_mpi_warn_on_fork", "0", 0);
  MPI_Init(NULL, NULL);
  ranks = (ls_ranks){.neighbours = count_neighbours(),
                     .send = send_message,
                     .probe = probe,
                     .receive = receive,
                     .silence = silence,
                     .speak = speak};
  MPI_Comm_rank(MPI_COMM_WORLD, &ranks.rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks.size);
  process = getpid();
  (void)on_exit(leave, NULL);
  return &ranks;
}
