#include "eval/generator.h"
#include "base/home.h"
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

enum { LARGEST_CODE = 1 << 24, PATIENCE_MS = 60000 };

static pid_t start(int channel, const char *passes) {
  char path[PATH_MAX];
  posix_spawn_file_actions_t actions;
  pid_t pid = -1;
  if (!ls_find_plugin("liestep-llvm", path) || posix_spawn_file_actions_init(&actions) != 0)
    return -1;
  if (posix_spawn_file_actions_adddup2(&actions, channel, STDIN_FILENO) != 0 ||
      posix_spawn_file_actions_adddup2(&actions, channel, STDOUT_FILENO) != 0 ||
      posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0) != 0 ||
      posix_spawn(&pid, path, &actions, NULL, (char *[]){path, (char *)passes, NULL}, environ) != 0)
    pid = -1;
  posix_spawn_file_actions_destroy(&actions);
  return pid;
}

/* Unlike a read, poll ends at a signal whatever the flags of its handler are. */
static bool transfer(int channel, char *bytes, size_t count, bool sends) {
  for (ssize_t done = 0; count > 0; bytes += done, count -= done) {
    if (poll(&(struct pollfd){channel, sends ? POLLOUT : POLLIN, 0}, 1, PATIENCE_MS) <= 0)
      return false;
    done = sends ? send(channel, bytes, count, MSG_NOSIGNAL | MSG_DONTWAIT)
                 : recv(channel, bytes, count, 0);
    if (done <= 0)
      return false;
  }
  return true;
}

static void *receive_code(int channel) {
  uint64_t size;
  if (!transfer(channel, (char *)&size, sizeof size, false) || size > LARGEST_CODE)
    return NULL;
  void *code = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (code == MAP_FAILED)
    return NULL;
  if (transfer(channel, code, size, false) && mprotect(code, size, PROT_READ | PROT_EXEC) == 0)
    return code;
  munmap(code, size);
  return NULL;
}

ls_code *ls_generate(const char *module, size_t length, const char *passes, bool *is_final) {
  int ends[2];
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
    return NULL;
  pid_t pid = start(ends[1], passes);
  close(ends[1]);
  errno = 0;
  bool is_sent =
      pid > 0 && transfer(ends[0], (char *)module, length, true) && shutdown(ends[0], SHUT_WR) == 0;
  void *code = is_sent ? receive_code(ends[0]) : NULL;
  *is_final = code || errno != EINTR;
  close(ends[0]);
  int status = 0;
  if (pid > 0 && waitpid(pid, &status, WNOHANG) == 0 && kill(pid, SIGKILL) == 0)
    while (waitpid(pid, &status, 0) < 0 && errno == EINTR)
      continue;
  /* The terminal sends Ctrl-C to the generator too. */
  *is_final &= code || !WIFSIGNALED(status) || WTERMSIG(status) != SIGINT;
  return (ls_code *)code;
}
