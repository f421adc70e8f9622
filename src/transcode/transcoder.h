/* Lighter renditions of videos, made on demand from what the cache holds (Bandaru 2004). In this
 * folder a rendition is always one that weir transcodes, and never one that an origin's playlist
 * lists (stream/rendition.h).
 *
 *     /_weir/PROFILE/PATH/index.m3u8    a media playlist, or for `auto` a choice of them
 *     /_weir/PROFILE/PATH/TAG-N.ts      a segment; TAG names the source's version and the shape
 *
 * Each such request is a commission (commission.c). It first asks the cache for the original as the
 * viewer would (original.c), so the origin's word on who may have it always counts. What it needs
 * is then in stock (stock.c), or is made by a task (task.c). Every call is safe from any thread. */
#pragma once

#include "base/profile.h"
#include "stream/control.h"
#include "stream/span.h"

#define TRANSCODER_PREFIX "/_weir/"

enum { TRANSCODE_WORKERS_MAX = 64 };

struct request;
struct stream;
struct transcoder;

struct transcoder *transcoder_start(struct hub *hub, const struct settings *settings,
                                    struct failure *failure);
/* After the player port has stopped, and before the hub does. Accepts NULL. */
void transcoder_stop(struct transcoder *transcoder);

/* In place of stream_open, for a target that starts with the prefix. */
struct stream *transcoder_open(struct transcoder *transcoder, struct request *request,
                               stream_waker *wake, void *context);
/* A client has taken bytes at this rate, in bits a second, while there were more to send. */
void transcoder_note_rate(struct transcoder *transcoder, const char *client, double rate);

/* Since the start. */
struct transcode_counters {
    uint64_t segments, failures, retries;
    uint64_t merged, refusals, fallbacks;
    double cpu_seconds, media_seconds;
};

struct transcode_job {
    char path[256], profile[PROFILE_NAME_MAX + 1]; /* the profile is empty for a cutlist */
    double time, elapsed; /* its place in the title, and how long it has run */
    bool is_ahead;        /* no player is waiting for it yet */
};

struct transcode_report {
    struct transcode_counters counters;
    struct profiles profiles;
    uint64_t workers, running, queued, held_bytes;
    double speed; /* seconds of media for a second of processor, lately; 0 before the first */
    struct failure last_failure;
    struct transcode_job jobs[TRANSCODE_WORKERS_MAX]; /* those that are running */
};

/* Accepts NULL, and then reports zeros. */
void transcoder_report(struct transcoder *transcoder, struct transcode_report *report);
