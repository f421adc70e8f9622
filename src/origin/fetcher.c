#include "origin/fetch_private.h"

#include "base/clock.h"

#include <math.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum { EVENTS_MAX = 64, IDLE_CONNECTIONS_MAX = 1024 };

#define SWEEP_INTERVAL 0.25

static int watch_socket(CURL *handle, curl_socket_t socket, int wanted, void *context, void *unused)
{
    (void)handle, (void)unused;
    struct fetcher *fetcher = context;
    struct epoll_event event = {
        .events = (wanted & CURL_POLL_IN ? EPOLLIN : 0) | (wanted & CURL_POLL_OUT ? EPOLLOUT : 0),
        .data.fd = socket,
    };
    if (!event.events)
        epoll_ctl(fetcher->epoll, EPOLL_CTL_DEL, socket, NULL);
    else if (epoll_ctl(fetcher->epoll, EPOLL_CTL_MOD, socket, &event) != 0)
        epoll_ctl(fetcher->epoll, EPOLL_CTL_ADD, socket, &event); /* failing that, it times out */
    return 0;
}

static int set_timer(CURLM *multi, long milliseconds, void *context)
{
    (void)multi;
    struct fetcher *fetcher = context;
    fetcher->curl_due = milliseconds < 0 ? INFINITY : clock_now() + (double)milliseconds / 1e3;
    return 0;
}

struct fetcher *fetcher_create(struct failure *failure)
{
    struct fetcher *fetcher = malloc(sizeof *fetcher);
    if (!fetcher) {
        failure_set(failure, "out of memory");
        return NULL;
    }
    *fetcher = (struct fetcher){
        .multi = curl_multi_init(),
        .epoll = epoll_create1(EPOLL_CLOEXEC),
        .bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK),
        .curl_due = INFINITY,
    };
    list_init(&fetcher->fetches);
    struct epoll_event ring = {.events = EPOLLIN, .data.fd = fetcher->bell};
    if (!fetcher->multi || epoll_ctl(fetcher->epoll, EPOLL_CTL_ADD, fetcher->bell, &ring) != 0) {
        failure_set(failure, "cannot set up fetching: %m");
        fetcher_destroy(fetcher);
        return NULL;
    }
    curl_multi_setopt(fetcher->multi, CURLMOPT_SOCKETFUNCTION, watch_socket);
    curl_multi_setopt(fetcher->multi, CURLMOPT_SOCKETDATA, fetcher);
    curl_multi_setopt(fetcher->multi, CURLMOPT_TIMERFUNCTION, set_timer);
    curl_multi_setopt(fetcher->multi, CURLMOPT_TIMERDATA, fetcher);
    curl_multi_setopt(fetcher->multi, CURLMOPT_MAXCONNECTS, (long)IDLE_CONNECTIONS_MAX);
    return fetcher;
}

void fetcher_destroy(struct fetcher *fetcher)
{
    if (!fetcher)
        return;
    fetches_cancel(fetcher);
    curl_multi_cleanup(fetcher->multi);
    close(fetcher->epoll);
    close(fetcher->bell);
    free(fetcher);
}

void fetcher_wake(struct fetcher *fetcher)
{
    eventfd_write(fetcher->bell, 1);
}

static void dispatch(struct fetcher *fetcher, const struct epoll_event *event)
{
    eventfd_t rings;
    int running;
    if (event->data.fd == fetcher->bell) {
        eventfd_read(fetcher->bell, &rings);
        return;
    }
    int ready = (event->events & (EPOLLIN | EPOLLHUP | EPOLLERR) ? CURL_CSELECT_IN : 0) |
                (event->events & EPOLLOUT ? CURL_CSELECT_OUT : 0);
    curl_multi_socket_action(fetcher->multi, event->data.fd, ready, &running);
}

void fetcher_run(struct fetcher *fetcher, double timeout)
{
    struct epoll_event events[EVENTS_MAX];
    timeout = fmin(fmin(timeout, SWEEP_INTERVAL), fetcher->curl_due - clock_now());
    int count = epoll_wait(fetcher->epoll, events, EVENTS_MAX, (int)ceil(fmax(0, timeout) * 1e3));
    for (int i = 0; i < count; i++)
        dispatch(fetcher, &events[i]);

    int left;
    double now = clock_now();
    if (now >= fetcher->curl_due) {
        fetcher->curl_due = now + SWEEP_INTERVAL; /* unless libcurl says otherwise */
        curl_multi_socket_action(fetcher->multi, CURL_SOCKET_TIMEOUT, 0, &left);
    }
    for (const CURLMsg *message; (message = curl_multi_info_read(fetcher->multi, &left));)
        fetch_finished(message->easy_handle, message->data.result);
    if (now >= fetcher->sweep_due) {
        fetcher->sweep_due = now + SWEEP_INTERVAL;
        fetches_expire(fetcher, now);
    }
}
