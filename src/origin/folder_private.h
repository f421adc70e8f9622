/* Between folder.c, which listens, and folder_reply.c, which answers. */
#pragma once

#include "origin/folder.h"
#include "origin/folder_file.h"

#include <microhttpd.h>
#include <pthread.h>
#include <sys/un.h>

struct folder {
    struct folder_root root;
    double rate, latency;
    struct sockaddr_un address;
    struct MHD_Daemon *inner, *listening;

    pthread_mutex_t lock; /* guards what follows */
    pthread_cond_t closed;
    bool is_closed;
    double link_free_at;
};

/* libmicrohttpd's handler. */
enum MHD_Result folder_handle(void *folder, struct MHD_Connection *connection, const char *target,
                              const char *method, const char *version, const char *upload,
                              size_t *upload_length, void **state);
