// Appends every change under a folder to a trace, in the order in which they happen. trace.js reads it. Requests:
//   trace FILE      where to append
//   watch FOLDER    starts recording
//   mark TEXT       adds a note of the program's own
//   die             kills the process, between two changes
#include "../rig/calls.h"

#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

// Held from before a change until it is in the trace.
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int trace = -1;

static void append(const void *bytes, size_t size) {
  if (write(trace, bytes, size) != (ssize_t)size) abort();
}

// An event is a line of fields with tabs between them, and then `size` bytes.
static void add(const char *type, ino_t inode, long number, const struct call *call, const void *bytes, size_t size) {
  char line[3 * PATH_MAX];
  const char *path = call ? call->path : "", *to = call ? call->to : "";
  append(line, sprintf(line, "%s\t%lu\t%ld\t%zu\t%s\t%s\n", type, (unsigned long)inode, number, size, path, to));
  append(bytes, size);
}

static bool is_change(const struct call *call) {
  if (call->kind == OPEN) return call->flags & (O_CREAT | O_TRUNC);
  // sync_file_range flushes neither the drive's cache nor the file's size.
  if (call->kind == SYNC) return strcmp(call->name, "sync_file_range");
  return call->kind != READ && call->kind != STAT && call->kind != LIST;
}

int before(struct call *call) {
  if (!is_change(call)) return 0;
  pthread_mutex_lock(&lock);
  if (call->kind == OPEN) call->note = access(call->path, F_OK) == 0;
  if (call->kind == SYNC) {
    // A sync takes time, and does not cover what other threads write meanwhile.
    call->note = lseek(trace, 0, SEEK_END);
    pthread_mutex_unlock(&lock);
    usleep(300);
    pthread_mutex_lock(&lock);
  }
  return 0;
}

// The bytes are read back from the file, since a copy in the kernel shows them nowhere else.
static void add_write(const struct call *call, ino_t inode, size_t size) {
  off_t offset = call->offset >= 0 ? call->offset : lseek(call->descriptor, 0, SEEK_CUR) - (off_t)size;
  char link[40], *bytes = malloc(size);
  sprintf(link, "/proc/self/fd/%d", call->descriptor);
  int file = open(link, O_RDONLY);
  if (pread(file, bytes, size, offset) != (ssize_t)size) abort();
  close(file);
  add("write", inode, offset, call, bytes, size);
  free(bytes);
}

static void add_change(const struct call *call, long result) {
  struct stat facts = {0};
  if (call->descriptor >= 0) fstat(call->descriptor, &facts);
  else stat(call->path, &facts);
  const char *type = NULL;
  long number = 0;
  switch (call->kind) {
    case WRITE:
      if (result > 0) add_write(call, facts.st_ino, result);
      break;
    case OPEN: type = !call->note ? "create" : call->flags & O_TRUNC ? "truncate" : NULL; break;
    case TRUNCATE: type = "truncate", number = facts.st_size; break;
    case SYNC: type = strcmp(call->name, "syncfs") ? "sync" : "syncAll", number = call->note; break;
    case MKDIR: type = "mkdir"; break;
    case RENAME: type = "rename"; break;
    case LINK: type = "link"; break;
    case UNLINK: type = "unlink"; break;
    default: break;
  }
  if (type) add(type, facts.st_ino, number, call, NULL, 0);
}

void after(struct call *call, long result) {
  if (!is_change(call)) return;
  if (result >= 0) add_change(call, result);
  pthread_mutex_unlock(&lock);
}

void answer(const char *request, char *reply, size_t room) {
  pthread_mutex_lock(&lock);
  if (!strncmp(request, "trace ", 6)) trace = open(request + 6, O_WRONLY | O_CREAT | O_APPEND, 0600);
  if (!strncmp(request, "watch ", 6)) watch(request + 6);
  if (!strncmp(request, "mark ", 5)) add("mark", 0, 0, NULL, request + 5, strlen(request + 5));
  if (!strcmp(request, "die")) kill(getpid(), SIGKILL);
  pthread_mutex_unlock(&lock);
}
