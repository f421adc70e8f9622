/* Child processes for work on untrusted media. A child is weir itself, run again with a hidden
 * command. It inherits one socket and little else, and dies with the thread that started it. */
#pragma once

#include "base/failure.h"

#include <sys/types.h>

enum { CHILD_SOCKET = 3 }; /* the child's end, in the child */

struct child {
    pid_t id;
    int socket;
};

/* Runs `weir ARGUMENTS...`; the list ends with NULL. A send or receive on the socket fails once it
 * has waited for `patience` seconds. */
bool child_start(struct child *child, const char *const *arguments, int patience,
                 struct failure *failure);
/* Ends the child if it still runs, and returns its wait status. */
int child_stop(struct child *child);

/* All of the bytes, or false. For either end. */
bool child_send(int socket, const void *data, size_t length);
bool child_receive(int socket, void *data, size_t length);
/* A reason from a child reaches logs, JSON and replies, so only printable ASCII is let through. */
void child_make_printable(char *reason);

struct child_limits {
    uint64_t cpu_seconds, memory; /* memory is not limited under a sanitizer */
    bool urgent;                  /* keep the parent's priority */
};

/* In the child, first of all. False if no weir started this process. */
bool child_begin(void);
bool child_limit(const struct child_limits *limits);
/* From here on the child can compute and use its socket, but not open, connect, run or signal. */
void child_seal(void);
/* The same for a child that still needs to start threads, and to wake them. */
void child_seal_with_threads(void);
