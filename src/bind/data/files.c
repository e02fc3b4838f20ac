/* What Lua's io lacks for safe files. A failure gives nil, the system's message and errno. */
#include "bind/base/object.h"
#include "bind/module.h"
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

typedef struct {
  const ls_type *type;
  int descriptor;
} open_file;

static const ls_type file_type = {"open file"};

static int result(lua_State *L, bool ok) { return luaL_fileresult(L, ok, NULL); }

static int descriptor_of(lua_State *L) {
  return ((const open_file *)ls_check(L, 1, &file_type))->descriptor;
}

/* The standard output or error if it goes to this file, or -1. */
static int standard_descriptor(const struct stat *file) {
  struct stat standard;
  for (int descriptor = STDOUT_FILENO; descriptor <= STDERR_FILENO; descriptor++)
    if (fstat(descriptor, &standard) == 0 && standard.st_dev == file->st_dev &&
        standard.st_ino == file->st_ino)
      return descriptor;
  return -1;
}

/* status(path) gives "none", "folder", "file" or "device", and the size. A device is whatever can
 * only be written on: a pipe, a terminal, or the file that the standard output goes to. */
static int status(lua_State *L) {
  struct stat file = {0};
  const char *kind = "none";
  if (stat(luaL_checkstring(L, 1), &file) != 0) {
    if (errno != ENOENT)
      return result(L, false);
  } else if (S_ISDIR(file.st_mode)) {
    kind = "folder";
  } else {
    kind = S_ISREG(file.st_mode) && standard_descriptor(&file) < 0 ? "file" : "device";
  }
  lua_pushstring(L, kind);
  lua_pushinteger(L, file.st_size);
  return 2;
}

/* Gives what a symbolic link holds, or nil. */
static int read_link(lua_State *L) {
  char target[PATH_MAX];
  ssize_t length = readlink(luaL_checkstring(L, 1), target, sizeof target);
  if (length < 0)
    return result(L, false);
  lua_pushlstring(L, target, length);
  return 1;
}

static int may_write(lua_State *L) { return result(L, access(luaL_checkstring(L, 1), W_OK) == 0); }

/* By default, passing `ulimit -f` kills the process instead of failing the write. */
static void survive_size_limit(void) {
  struct sigaction action;
  if (sigaction(SIGXFSZ, NULL, &action) == 0 && action.sa_handler == SIG_DFL)
    (void)signal(SIGXFSZ, SIG_IGN);
}

static int open_device(const char *path) {
  struct stat file;
  int standard = stat(path, &file) == 0 ? standard_descriptor(&file) : -1;
  return standard >= 0 ? fcntl(standard, F_DUPFD_CLOEXEC, 0)
                       : open(path, O_WRONLY | O_APPEND | O_CLOEXEC | O_NOCTTY);
}

/* open(path, how, model): the file takes the owner and the permissions of the one at `model`. */
static int open_path(lua_State *L) {
  enum { NEW, KEEP, READ, DEVICE };
  static const char *const ways[] = {"new", "keep", "read", "device", NULL};
  static const int flags[] = {
      [NEW] = O_WRONLY | O_CREAT | O_EXCL, [KEEP] = O_RDWR | O_CREAT, [READ] = O_RDONLY};
  const char *path = luaL_checkstring(L, 1), *model_path = luaL_optstring(L, 3, NULL);
  int how = luaL_checkoption(L, 2, NULL, ways);
  open_file *self = ls_new(L, &file_type, sizeof *self, 0);
  struct stat model;
  bool has_model = model_path && stat(model_path, &model) == 0;
  survive_size_limit();
  self->descriptor = how == DEVICE ? open_device(path)
                                   : open(path, flags[how] | O_CLOEXEC, has_model ? 0600 : 0666);
  if (self->descriptor < 0)
    return result(L, false);
  if (has_model) {
    /* Only root may give a file away, but its group can often be kept. */
    if (fchown(self->descriptor, model.st_uid, model.st_gid) != 0)
      (void)!fchown(self->descriptor, (uid_t)-1, model.st_gid);
    (void)fchmod(self->descriptor, model.st_mode & 0777);
  }
  return 1;
}

/* temporary(pattern) makes an empty file that only this user can read, and gives its name. */
static int temporary(lua_State *L) {
  size_t length;
  const char *pattern = luaL_checklstring(L, 1, &length);
  char *path = memcpy(lua_newuserdatauv(L, length + 1, 0), pattern, length + 1);
  int descriptor = mkstemp(path);
  if (descriptor < 0)
    return result(L, false);
  (void)close(descriptor);
  lua_pushstring(L, path);
  return 1;
}

/* read(offset, count) gives fewer bytes only at the end of the file. */
static int read_at(lua_State *L) {
  off_t offset = luaL_checkinteger(L, 2);
  size_t count = luaL_checkinteger(L, 3), done = 0;
  luaL_Buffer buffer;
  char *bytes = luaL_buffinitsize(L, &buffer, count);
  while (done < count) {
    ssize_t got = pread(descriptor_of(L), bytes + done, count - done, offset + (off_t)done);
    if (got == 0)
      break;
    if (got < 0 && errno != EINTR)
      return result(L, false);
    done += got > 0 ? got : 0;
    ls_poll(L);
  }
  luaL_pushresultsize(&buffer, done);
  return 1;
}

static int write_all(lua_State *L) {
  size_t left;
  const char *bytes = luaL_checklstring(L, 2, &left);
  /* What the script has printed comes first, if this is the standard output. */
  (void)fflush(stdout);
  while (left > 0) {
    ssize_t written = write(descriptor_of(L), bytes, left);
    if (written < 0 && errno != EINTR)
      return result(L, false);
    bytes += written > 0 ? written : 0;
    left -= written > 0 ? written : 0;
    if (left > 0)
      ls_poll(L);
  }
  return result(L, true);
}

/* Cuts the file to a length, and goes on from there. */
static int cut(lua_State *L) {
  int descriptor = descriptor_of(L);
  off_t length = luaL_checkinteger(L, 2);
  return result(L, (lseek(descriptor, 0, SEEK_END) == length || !ftruncate(descriptor, length)) &&
                       lseek(descriptor, length, SEEK_SET) == length);
}

static int sync_file(lua_State *L) {
  return result(L, fsync(descriptor_of(L)) == 0 || errno == EINVAL);
}

/* Makes a rename last through a power cut, where the file system can. */
static int sync_folder(lua_State *L) {
  int descriptor = open(luaL_checkstring(L, 1), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (descriptor >= 0) {
    (void)fsync(descriptor);
    (void)close(descriptor);
  }
  return 0;
}

/* Gives false only if another holds the lock: some network file systems have none. A lock that is
 * emulated by a range of bytes may be refused with either code. */
static int lock(lua_State *L) {
  bool locked = flock(descriptor_of(L), LOCK_EX | LOCK_NB) == 0;
  lua_pushboolean(L, locked || (errno != EWOULDBLOCK && errno != EACCES));
  return 1;
}

/* The most bytes that the file could hold, as far as the system tells. */
static int capacity(lua_State *L) {
  struct statvfs disk;
  struct stat file;
  struct rlimit limit;
  double most = INFINITY;
  if (fstatvfs(descriptor_of(L), &disk) == 0 && disk.f_blocks > 0 &&
      fstat(descriptor_of(L), &file) == 0)
    most = (double)disk.f_bfree * (double)disk.f_frsize + (double)file.st_size + 4096;
  if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
    most = fmin(most, (double)limit.rlim_cur);
  lua_pushnumber(L, most);
  return 1;
}

static int close_file(lua_State *L) {
  open_file *self = ls_check(L, 1, &file_type);
  int descriptor = self->descriptor;
  self->descriptor = -1;
  return result(L, descriptor < 0 || close(descriptor) == 0);
}

static int process_id(lua_State *L) {
  lua_pushinteger(L, getpid());
  return 1;
}

void ls_open_files(lua_State *L) {
  static const luaL_Reg methods[] = {
      {"read", read_at},     {"write", write_all}, {"cut", cut},
      {"sync", sync_file},   {"lock", lock},       {"capacity", capacity},
      {"close", close_file}, {"__gc", close_file}, {"__close", close_file},
      {NULL, NULL}};
  static const luaL_Reg functions[] = {{"status", status},           {"read_link", read_link},
                                       {"may_write", may_write},     {"open", open_path},
                                       {"sync_folder", sync_folder}, {"process_id", process_id},
                                       {"temporary", temporary},     {NULL, NULL}};
  ls_define(L, &file_type, methods);
  luaL_newlib(L, functions);
  lua_setfield(L, -2, "files");
}
