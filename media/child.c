#include "media/child.h"

#include "base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

/* A sanitizer maps terabytes, reads /proc and reports on standard error. */
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define SANITIZED 1
#elif defined(__has_feature)
#define SANITIZED (__has_feature(address_sanitizer) || __has_feature(thread_sanitizer))
#else
#define SANITIZED 0
#endif

#define MARKER "WEIR_CHILD"

enum { ARGUMENTS_MAX = 16, VARIABLES_MAX = 64, LOW_PRIORITY = 10 };

/* The rest of the environment may hold secrets. */
static bool is_inherited(const char *variable)
{
    static const char *const prefixes[] = {"LD_",  "GST_",  "XDG_",  "HOME=",  "PATH=", "TMPDIR=",
                                           "ORC_", "ASAN_", "LSAN_", "UBSAN_", "GCOV_"};
    for (size_t i = 0; i < COUNT_OF(prefixes); i++) {
        if (starts_with(variable, prefixes[i]))
            return true;
    }
    return false;
}

static int arrange_descriptors(posix_spawn_file_actions_t *actions, int socket)
{
    int error = posix_spawn_file_actions_adddup2(actions, socket, CHILD_SOCKET);
    int last_silenced = SANITIZED ? STDOUT_FILENO : STDERR_FILENO;
    for (int standard = 0; standard <= last_silenced && !error; standard++)
        error = posix_spawn_file_actions_addopen(actions, standard, "/dev/null", O_RDWR, 0);
    return error ? error : posix_spawn_file_actions_addclosefrom_np(actions, CHILD_SOCKET + 1);
}

/* In a process group of its own, the child does not get the Ctrl-C that is meant for its parent. */
static void arrange_signals(posix_spawnattr_t *attributes)
{
    sigset_t signals;
    sigemptyset(&signals);
    posix_spawnattr_setsigmask(attributes, &signals);
    sigfillset(&signals);
    posix_spawnattr_setsigdefault(attributes, &signals);
    posix_spawnattr_setflags(attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF |
                                             POSIX_SPAWN_SETPGROUP);
}

static int spawn(pid_t *id, const char *const *arguments, int socket)
{
    char *line[ARGUMENTS_MAX + 2] = {"weir"};
    for (size_t i = 0; i < ARGUMENTS_MAX && arguments[i]; i++)
        line[i + 1] = (char *)arguments[i];
    char *variables[VARIABLES_MAX + 2] = {MARKER "=1"};
    size_t count = 1;
    for (size_t i = 0; environ[i] && count < VARIABLES_MAX; i++) {
        if (is_inherited(environ[i]))
            variables[count++] = environ[i];
    }
    /* A child's threads are GStreamer's and FFmpeg's. ThreadSanitizer cannot see how those
     * uninstrumented libraries synchronise, so it would report each hand-over as a race. */
    if (SANITIZED)
        variables[count] = "TSAN_OPTIONS=report_bugs=0";

    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    posix_spawn_file_actions_init(&actions);
    posix_spawnattr_init(&attributes);
    arrange_signals(&attributes);
    int error = arrange_descriptors(&actions, socket);
    if (!error)
        error = posix_spawn(id, "/proc/self/exe", &actions, &attributes, line, variables);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    return error;
}

bool child_start(struct child *child, const char *const *arguments, int patience,
                 struct failure *failure)
{
    /* A program that links this code and lacks the hidden command would multiply for ever. */
    if (getenv(MARKER))
        return fail(failure, "cannot start a child process while " MARKER " is set");
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return fail(failure, "cannot make a socket for a child process: %s", strerror(errno));
    struct timeval wait = {.tv_sec = patience};
    setsockopt(ends[0], SOL_SOCKET, SO_RCVTIMEO, &wait, sizeof wait);
    setsockopt(ends[0], SOL_SOCKET, SO_SNDTIMEO, &wait, sizeof wait);
    int error = spawn(&child->id, arguments, ends[1]);
    close(ends[1]);
    if (error) {
        close(ends[0]);
        return fail(failure, "cannot start a child process: %s", strerror(error));
    }
    child->socket = ends[0];
    return true;
}

int child_stop(struct child *child)
{
    int status = 0;
    kill(child->id, SIGKILL);
    close(child->socket);
    while (waitpid(child->id, &status, 0) < 0 && errno == EINTR)
        continue;
    return status;
}

bool child_send(int socket, const void *data, size_t length)
{
    for (size_t done = 0; done < length;) {
        ssize_t sent = send(socket, (const char *)data + done, length - done, MSG_NOSIGNAL);
        if (sent < 0 && errno != EINTR)
            return false;
        done += sent > 0 ? sent : 0;
    }
    return true;
}

bool child_receive(int socket, void *data, size_t length)
{
    for (size_t done = 0; done < length;) {
        ssize_t got = recv(socket, (char *)data + done, length - done, 0);
        if (got == 0 || (got < 0 && errno != EINTR))
            return false;
        done += got > 0 ? got : 0;
    }
    return true;
}

void child_make_printable(char *reason)
{
    for (char *at = reason; *at; at++) {
        if (*at < ' ' || *at > '~')
            *at = '?';
    }
}

bool child_begin(void)
{
    if (!getenv(MARKER))
        return false;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    prctl(PR_SET_NAME, "weir-media");
    /* The parent may have died before the signal was asked for. */
    return send(CHILD_SOCKET, "", 0, MSG_NOSIGNAL) == 0;
}

/* The hard limit lies just above the soft one, so that SIGXCPU comes before SIGKILL. */
static bool lower_limit(int resource, uint64_t value)
{
    struct rlimit limit;
    if (getrlimit(resource, &limit) != 0)
        return false;
    limit.rlim_cur = min_u64(limit.rlim_cur, value);
    limit.rlim_max = min_u64(limit.rlim_max, value + 1);
    return setrlimit(resource, &limit) == 0;
}

bool child_limit(const struct child_limits *limits)
{
    if (!limits->urgent && getpriority(PRIO_PROCESS, 0) < LOW_PRIORITY)
        setpriority(PRIO_PROCESS, 0, LOW_PRIORITY);
    return lower_limit(RLIMIT_CORE, 0) && lower_limit(RLIMIT_CPU, limits->cpu_seconds) &&
           (SANITIZED || lower_limit(RLIMIT_DATA, limits->memory));
}

#if defined(__x86_64__)
#define ARCHITECTURE AUDIT_ARCH_X86_64
#elif defined(__aarch64__)
#define ARCHITECTURE AUDIT_ARCH_AARCH64
#endif

#define LOAD(field) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field))
#define REFUSE BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM)
#define ANSWER(call, verdict) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_##call, 0, 1), verdict
#define PERMIT BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)
#define ALLOW(call) ANSWER(call, PERMIT)
#define ALLOW_IF(call, argument, test, value)                                                      \
    BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_##call, 0, 4), LOAD(args[argument]),                   \
        BPF_JUMP(BPF_JMP | (test) | BPF_K, value, 0, 1), PERMIT, REFUSE
#define ALLOW_COMPUTING                                                                            \
    LOAD(arch), BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ARCHITECTURE, 1, 0), REFUSE, LOAD(nr),         \
        ALLOW(recvfrom), ALLOW(sendto), ALLOW(brk), ALLOW(mmap), ALLOW(mremap), ALLOW(munmap),     \
        ALLOW(madvise), ALLOW(futex), ALLOW(getrandom), ALLOW(clock_gettime), ALLOW(sysinfo),      \
        ALLOW(exit_group)
/* Where the kernel has no seccomp, the other limits stand alone. */
#define IMPOSE(rules)                                                                              \
    prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){COUNT_OF(rules), rules})

void child_seal(void)
{
    prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
#if defined(ARCHITECTURE) && !SANITIZED
    struct sock_filter rules[] = {ALLOW_COMPUTING, REFUSE};
    IMPOSE(rules);
#endif
}

void child_seal_with_threads(void)
{
    prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
#if defined(ARCHITECTURE) && !SANITIZED
    // clang-format off
    struct sock_filter rules[] = {
        ALLOW_COMPUTING,
        ALLOW(mprotect), ALLOW(rt_sigprocmask), ALLOW(rt_sigaction), ALLOW(set_robust_list),
        ALLOW(rseq), ALLOW(gettid), ALLOW(getpid), ALLOW(sched_getaffinity), ALLOW(sched_yield),
        ALLOW(sched_getattr), ALLOW(clock_nanosleep), ALLOW(exit),
        ALLOW(eventfd2), ALLOW(read), ALLOW(write), ALLOW(ppoll), ALLOW(close),
        /* A filter cannot see clone3's flags, so the C library is made to fall back on clone. */
        ANSWER(clone3, BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | ENOSYS)),
        ALLOW_IF(clone, 0, BPF_JSET, CLONE_THREAD),
        ALLOW_IF(socketpair, 1, BPF_JEQ, SOCK_STREAM), /* datagrams could be sent anywhere */
        REFUSE,
    };
    // clang-format on
    IMPOSE(rules);
#endif
}
