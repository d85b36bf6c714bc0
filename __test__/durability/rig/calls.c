// Stands in for libc's file calls, and passes those under one folder through `before` and `after`.
// No sync reaches the disk: no test here cuts real power, and so a case takes milliseconds.
#include "calls.h"

#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#define REQUEST "/pulka-test-library/"

static char root[PATH_MAX];
static pthread_mutex_t root_lock = PTHREAD_MUTEX_INITIALIZER;
// The library's own calls pass untouched.
static __thread bool is_inside;

void watch(const char *folder) {
  pthread_mutex_lock(&root_lock);
  snprintf(root, sizeof root, "%s", folder);
  pthread_mutex_unlock(&root_lock);
}

static bool is_watched(const char *path) {
  pthread_mutex_lock(&root_lock);
  size_t length = strlen(root);
  bool is_under = length > 0 && !strncmp(path, root, length) && (path[length] == '/' || !path[length]);
  pthread_mutex_unlock(&root_lock);
  return is_under;
}

// The absolute path of `name` in the folder `descriptor`, or without a name that of the descriptor.
static void resolve(char *path, int descriptor, const char *name) {
  long length = 0;
  if (!name || *name != '/') {
    char link[40] = "/proc/self/cwd";
    if (descriptor != AT_FDCWD) snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    length = syscall(SYS_readlinkat, AT_FDCWD, link, path, PATH_MAX - 2);
    if (length < 0) length = 0;
    if (name && *name) path[length++] = '/';
  }
  snprintf(path + length, PATH_MAX - length, "%s", name ? name : "");
}

static bool concerns(struct call *call, int descriptor, const char *name) {
  if (is_inside) return false;
  int error = errno;
  resolve(call->path, descriptor, name);
  call->descriptor = name ? -1 : descriptor;
  errno = error;
  return is_watched(call->path) || is_watched(call->to);
}

static bool fails(struct call *call) {
  int error = errno;
  is_inside = true;
  int fault = before(call);
  is_inside = false;
  errno = fault ? fault : error;
  return fault;
}

static void finish(struct call *call, long result) {
  int error = errno;
  is_inside = true;
  after(call, result);
  is_inside = false;
  errno = error;
}

// Defines `symbol` under another C name, so that it need not match any header's idea of it.
#define STAND_IN(type, symbol, parameters, kind_, descriptor, path, setup, made, failed) \
  type stand_in_##symbol parameters __asm__(#symbol);                                    \
  type stand_in_##symbol parameters {                                                    \
    static type(*real) parameters;                                                       \
    if (!real) real = dlsym(RTLD_NEXT, #symbol);                                         \
    struct call call = {.kind = kind_, .name = #symbol, .offset = -1};                   \
    setup;                                                                               \
    bool is_ours = concerns(&call, descriptor, path);                                    \
    if (is_ours && fails(&call)) return failed;                                          \
    type result = made;                                                                  \
    if (is_ours) finish(&call, (long)result);                                            \
    return result;                                                                       \
  }

#define PLAIN(kind, symbol, parameters, arguments, descriptor, path) \
  STAND_IN(int, symbol, parameters, kind, descriptor, path, , real arguments, -1)

#define TAKE_MODE                   \
  va_list rest;                     \
  va_start(rest, flags);            \
  mode_t mode = va_arg(rest, int);  \
  va_end(rest);                     \
  call.flags = flags

#define OPENS(suffix)                                                                                            \
  STAND_IN(int, open##suffix, (const char *path, int flags, ...), OPEN, AT_FDCWD, path, TAKE_MODE,               \
           real(path, flags, mode), -1)                                                                          \
  STAND_IN(int, openat##suffix, (int at, const char *path, int flags, ...), OPEN, at, path, TAKE_MODE,           \
           real(at, path, flags, mode), -1)
OPENS()
OPENS(64)

#define TRANSFER(kind, symbol, parameters, arguments, offset_)                                                   \
  STAND_IN(ssize_t, symbol, parameters, kind, file, NULL, (call.size = size, call.offset = offset_), real arguments, -1)

// The parts up to `size` bytes, which may end inside one.
static int shorten(struct iovec *kept, const struct iovec *parts, int count, size_t size) {
  for (int at = 0; at < count; at++) {
    kept[at] = parts[at];
    if (kept[at].iov_len > size) kept[at].iov_len = size;
    size -= kept[at].iov_len;
  }
  return count;
}

#define MEASURE(offset_)                                         \
  struct iovec kept[count > 0 ? count : 1];                      \
  for (int at = 0; at < count; at++) call.size += parts[at].iov_len; \
  call.offset = offset_

#define IN_PLACE(kind, verb)                                                                                     \
  TRANSFER(kind, verb, (int file, void *bytes, size_t size), (file, bytes, call.size), -1)                       \
  STAND_IN(ssize_t, verb##v, (int file, const struct iovec *parts, int count), kind, file, NULL, MEASURE(-1),    \
           real(file, kept, shorten(kept, parts, count, call.size)), -1)
#define AT_OFFSET(kind, verb, suffix)                                                                            \
  TRANSFER(kind, p##verb##suffix, (int file, void *bytes, size_t size, off_t offset),                            \
           (file, bytes, call.size, offset), offset)                                                             \
  STAND_IN(ssize_t, p##verb##v##suffix, (int file, const struct iovec *parts, int count, off_t offset), kind,    \
           file, NULL, MEASURE(offset), real(file, kept, shorten(kept, parts, count, call.size), offset), -1)
IN_PLACE(READ, read)
IN_PLACE(WRITE, write)
AT_OFFSET(READ, read, )
AT_OFFSET(READ, read, 64)
AT_OFFSET(WRITE, write, )
AT_OFFSET(WRITE, write, 64)

#define COPY(symbol)                                                                                             \
  TRANSFER(WRITE, symbol, (int from, off_t *start, int file, off_t *offset, size_t size, unsigned flags),        \
           (from, start, file, offset, call.size, flags), offset ? *offset : -1)
#define SEND(symbol) \
  TRANSFER(WRITE, symbol, (int file, int from, off_t *start, size_t size), (file, from, start, call.size), -1)
COPY(copy_file_range)
COPY(splice)
SEND(sendfile)
SEND(sendfile64)

#define SYNCS(symbol, parameters) STAND_IN(int, symbol, parameters, SYNC, file, NULL, , 0, -1)
SYNCS(fsync, (int file))
SYNCS(fdatasync, (int file))
SYNCS(syncfs, (int file))
SYNCS(sync_file_range, (int file, off_t offset, off_t size, unsigned flags))

#define RENAMES(kind, symbol, parameters, arguments, at, to_at) \
  STAND_IN(int, symbol, parameters, kind, at, path, resolve(call.to, to_at, to), real arguments, -1)
RENAMES(RENAME, rename, (const char *path, const char *to), (path, to), AT_FDCWD, AT_FDCWD)
RENAMES(RENAME, renameat, (int at, const char *path, int to_at, const char *to), (at, path, to_at, to), at, to_at)
RENAMES(RENAME, renameat2, (int at, const char *path, int to_at, const char *to, unsigned flags),
        (at, path, to_at, to, flags), at, to_at)
RENAMES(LINK, link, (const char *path, const char *to), (path, to), AT_FDCWD, AT_FDCWD)
RENAMES(LINK, linkat, (int at, const char *path, int to_at, const char *to, int flags), (at, path, to_at, to, flags),
        at, to_at)

PLAIN(UNLINK, unlink, (const char *path), (path), AT_FDCWD, path)
PLAIN(UNLINK, rmdir, (const char *path), (path), AT_FDCWD, path)
PLAIN(UNLINK, unlinkat, (int at, const char *path, int flags), (at, path, flags), at, path)
PLAIN(MKDIR, mkdir, (const char *path, mode_t mode), (path, mode), AT_FDCWD, path)
PLAIN(MKDIR, mkdirat, (int at, const char *path, mode_t mode), (at, path, mode), at, path)

#define SIZES_AND_FACTS(suffix)                                                                                    \
  PLAIN(TRUNCATE, truncate##suffix, (const char *path, off_t size), (path, size), AT_FDCWD, path)                  \
  PLAIN(TRUNCATE, ftruncate##suffix, (int file, off_t size), (file, size), file, NULL)                             \
  PLAIN(TRUNCATE, fallocate##suffix, (int file, int mode, off_t at, off_t size), (file, mode, at, size), file, NULL) \
  PLAIN(STAT, stat##suffix, (const char *path, void *facts), (path, facts), AT_FDCWD, path)                        \
  PLAIN(STAT, lstat##suffix, (const char *path, void *facts), (path, facts), AT_FDCWD, path)                       \
  PLAIN(STAT, statvfs##suffix, (const char *path, void *facts), (path, facts), AT_FDCWD, path)                     \
  PLAIN(STAT, fstat##suffix, (int file, void *facts), (file, facts), file, NULL)                                   \
  PLAIN(STAT, fstatat##suffix, (int at, const char *path, void *facts, int flags), (at, path, facts, flags), at, path) \
  STAND_IN(void *, readdir##suffix, (DIR * list), LIST, dirfd(list), NULL, , real(list), NULL)
SIZES_AND_FACTS()
SIZES_AND_FACTS(64)

PLAIN(STAT, statx, (int at, const char *path, int flags, unsigned mask, void *facts), (at, path, flags, mask, facts),
      at, path)
STAND_IN(char *, realpath, (const char *path, char *into), STAT, AT_FDCWD, path, , real(path, into), NULL)
STAND_IN(DIR *, opendir, (const char *path), OPEN, AT_FDCWD, path, , real(path), NULL)
STAND_IN(DIR *, fdopendir, (int file), LIST, file, NULL, , real(file), NULL)

// JavaScript speaks to the library by reading a link that does not exist.
ssize_t stand_in_readlink(const char *path, char *reply, size_t room) __asm__("readlink");
ssize_t stand_in_readlink(const char *path, char *reply, size_t room) {
  if (strncmp(path, REQUEST, strlen(REQUEST))) return syscall(SYS_readlinkat, AT_FDCWD, path, reply, room);
  is_inside = true;
  snprintf(reply, room, "ok");
  answer(path + strlen(REQUEST), reply, room);
  is_inside = false;
  return strlen(reply);
}
