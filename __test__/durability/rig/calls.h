// What calls.c offers to a library that is built with it, and what it needs from one.
#define _GNU_SOURCE
#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

// In the order of `KINDS` in ../sweep/cases.js.
enum kind { OPEN, READ, WRITE, SYNC, RENAME, UNLINK, TRUNCATE, MKDIR, STAT, LIST, LINK, KINDS };

struct call {
  enum kind kind;
  const char *name;
  // Both are absolute. `to` is the new name that a rename or a link makes.
  char path[PATH_MAX], to[PATH_MAX];
  // -1 in a call by path.
  int descriptor;
  int flags;
  // -1 for the descriptor's own position.
  off_t offset;
  // The bytes to read or write. `before` may lower it.
  size_t size;
  // For `before` to tell `after` something.
  long note;
};

// Only calls on this folder, and on what is under it, reach `before` and `after`.
void watch(const char *folder);

// Returns the errno with which the call is to fail, or 0 to make it.
int before(struct call *call);
// Follows each call that was made.
void after(struct call *call, long result);
// Answers `tell` in library.js.
void answer(const char *request, char *reply, size_t room);
