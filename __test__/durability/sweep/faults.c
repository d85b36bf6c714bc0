// Fails the nth call of one kind. Requests:
//   arm KIND NTH ERRNO IS_LASTING IS_SHORT FOLDER   starts counting. With NTH 0 nothing fails.
//   lift                                            ends the fault
//   report                                          gives the calls of each kind, the hits, and the first hit
// A short call moves half of its bytes, and succeeds.
#include "../rig/calls.h"

#include <pthread.h>
#include <stdio.h>
#include <string.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct {
  int kind, nth, error, is_lasting, is_short;
  int calls[KINDS], hits;
  char first[400];
} fault;

int before(struct call *call) {
  int error = 0;
  pthread_mutex_lock(&lock);
  int nth = ++fault.calls[call->kind];
  if (call->kind == fault.kind && fault.nth > 0 && (nth == fault.nth || (nth > fault.nth && fault.is_lasting))) {
    bool is_first = fault.hits++ == 0;
    if (is_first) snprintf(fault.first, sizeof fault.first, "%s %.300s", call->name, call->path);
    if (is_first && fault.is_short) call->size -= call->size / 2;
    else error = fault.error;
  }
  pthread_mutex_unlock(&lock);
  return error;
}

void after(struct call *call, long result) {}

void answer(const char *request, char *reply, size_t room) {
  pthread_mutex_lock(&lock);
  if (!strncmp(request, "arm ", 4)) {
    int folder = 0;
    memset(&fault, 0, sizeof fault);
    sscanf(request, "arm %d %d %d %d %d %n", &fault.kind, &fault.nth, &fault.error, &fault.is_lasting, &fault.is_short,
           &folder);
    watch(request + folder);
  } else if (!strcmp(request, "lift")) {
    fault.nth = 0;
    watch("");
  } else {
    int length = 0;
    for (int kind = 0; kind < KINDS; kind++) length += snprintf(reply + length, room - length, "%d ", fault.calls[kind]);
    snprintf(reply + length, room - length, "%d\n%s", fault.hits, fault.first);
  }
  pthread_mutex_unlock(&lock);
}
