/* For LD_PRELOAD: files behave as on a poor SMB share. One that is under flock can be read only
 * through the descriptor that holds the lock, and read number FAILING_READ, from 1, gives EIO. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Only the holder can take the lock again. It is not given back, which would unlock the holder. */
static int is_locked_by_another(int descriptor) {
  return flock(descriptor, LOCK_EX | LOCK_NB) != 0;
}

static int refuses(int descriptor) {
  static long reads;
  const char *failing = getenv("FAILING_READ");
  int cause = failing && ++reads == strtol(failing, NULL, 10) ? EIO
              : is_locked_by_another(descriptor)              ? EACCES
                                                              : 0;
  errno = cause ? cause : errno;
  return cause;
}

ssize_t pread(int descriptor, void *bytes, size_t count, off_t offset) {
  return refuses(descriptor) ? -1 : syscall(SYS_pread64, descriptor, bytes, count, offset);
}

static ssize_t read_stream(void *cookie, char *bytes, size_t count) {
  return refuses(fileno(cookie)) ? -1 : read(fileno(cookie), bytes, count);
}

static int seek_stream(void *cookie, off64_t *offset, int whence) {
  *offset = lseek(fileno(cookie), *offset, whence);
  return *offset < 0 ? -1 : 0;
}

static int close_stream(void *cookie) { return fclose(cookie); }

/* The C library's own calls of read cannot be replaced, so Lua's files are wrapped. */
FILE *fopen64(const char *path, const char *mode) {
  FILE *file = fopen(path, mode);
  cookie_io_functions_t functions = {read_stream, NULL, seek_stream, close_stream};
  return file && strcmp(mode, "rb") == 0 ? fopencookie(file, mode, functions) : file;
}
