/* What fetch.c, which is one request, shares with fetcher.c, which is the event loop. */
#pragma once

#include "base/list.h"
#include "origin/fetch.h"

#include <curl/curl.h>

struct fetcher {
    CURLM *multi;
    int epoll, bell;
    double curl_due; /* when libcurl wants to be called */
    double sweep_due;
    struct list fetches;
};

/* libcurl has finished with this handle. */
void fetch_finished(CURL *handle, CURLcode code);
/* Ends the fetches that have been silent for too long. */
void fetches_expire(struct fetcher *fetcher, double now);
void fetches_cancel(struct fetcher *fetcher);
