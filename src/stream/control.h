/* The running cache as an admin sees it. Every call is safe from any thread, and what it returns is
 * a copy. Rates are in bits a second. */
#pragma once

#include "base/settings.h"
#include "cache/cache.h"
#include "media/playlist/playlist.h"

/* The titles, their streams, and the threads that fetch, index and store them. */
struct hub;

/* Opens the cache folder and starts work. */
struct hub *hub_start(const struct settings *settings, struct failure *failure);
/* Stores what has been fetched, and frees the hub. The ports must have been closed. */
void hub_stop(struct hub *hub);

/* Applies every setting that can change while running: all but the addresses, the cache folder,
 * threads, connection limits and the origins' names, prefixes and addresses. A failure changes
 * nothing. Titles are planned again in the background, and only then does the cache shrink. */
bool control_apply(struct hub *hub, const struct settings *settings, struct failure *failure);

/* Since the start. */
struct counters {
    uint64_t requests, hits, partial_hits, misses, passes; /* by how each began */
    uint64_t plays;
    uint64_t bytes_from_cache, bytes_from_origin; /* sent to players */
    uint64_t origin_bytes, origin_requests, origin_errors;
    uint64_t revalidations, stale_replies, cut_replies, replaced_titles;
    uint64_t late_deliveries; /* a staged stream had to wait for bytes past their play time */
    uint64_t damaged_segments, buffer_shortages;
};

struct origin_report {
    char name[SETTINGS_NAME_MAX];
    uint64_t cutoff, link, rate, bytes;
    double latency;
    bool single_range, failing;
};

struct status_report {
    double uptime;
    struct counters counters;
    struct cache_usage usage;
    uint64_t disk_bytes, buffer_bytes; /* in use now */
    uint64_t titles, streams, origin_rate;
    uint64_t replan_total, replan_done; /* of the latest change; equal when it is complete */
    uint64_t jobs;                      /* staging jobs, queued or running */
    uint64_t pending_writes;            /* windows that the disk has yet to catch up with */
    struct failure disk_fault;          /* why nothing is being stored; empty if all is well */
    struct origin_report origins[SETTINGS_ORIGINS_MAX];
    size_t origin_count;
};

void control_status(struct hub *hub, struct status_report *report);

enum title_state {
    TITLE_PLAIN,    /* it has no plan, and `reason` says why */
    TITLE_INDEXING, /* its frames are being read */
    TITLE_PARTIAL,  /* some of its plan is missing */
    TITLE_STAGED,   /* its header and plan are held: safe from stalls */
};

struct title_report {
    const char *path; /* the cache key: path and query, in target_key's spelling */
    const char *format, *reason;
    enum title_state state;
    enum track_kind kind; /* which decides its share of the cutoff */
    uint64_t size;
    struct cache_usage held;
    const struct plan *plan; /* or NULL */
    const struct extents
        *extents; /* that are held; of a rendition, only if it was asked for by path */
    uint64_t readers;
    double value, last_used;
};

/* Calls `visit` for each title, or only those at `path` (in any spelling) if that is not NULL. The
 * report is borrowed and the hub is locked during the call: be quick, and do not call the hub. The
 * lock is released every few hundred titles, so players do not wait for the walk. */
typedef void title_visitor(void *context, const struct title_report *title);
void control_each_title(struct hub *hub, const char *path, title_visitor *visit, void *context);

/* A title's frames, read from the catalog. False if it has none. */
bool control_frames(struct hub *hub, const char *path, struct frame_table *table);

struct stream_report {
    const char *path, *client;
    uint64_t position, rate;
    double time,
        ahead; /* its place in the title, and what is ready beyond that; 0 without a plan */
    bool paced, waiting;
};

/* Under the same rules as control_each_title. */
typedef void stream_visitor(void *context, const struct stream_report *stream);
void control_each_stream(struct hub *hub, stream_visitor *visit, void *context);

enum { JOBS_MAX = 100000 }; /* waiting; the latest 10000 that have ended are remembered too */

enum job_state { JOB_QUEUED, JOB_RUNNING, JOB_DONE, JOB_FAILED };

/* A title that a job came to. */
struct ward {
    uint64_t name;                /* the same across versions and restarts */
    uint64_t size, planned, held; /* the last two count header and staged bytes */
};

struct job_report {
    uint64_t id;
    const char *path, *error;
    enum job_state state;
    uint64_t bytes_done, bytes_total; /* the total is the whole file until there is a plan */
    const struct ward *wards;         /* once it is done: a file, or playlists and renditions */
    size_t ward_count;
};

/* Queues a job that fetches the header and plan of `path`, behind all plays. For a
 * playlist that is the rendition which follows a '#', as playlist_choose takes it. It is done once
 * they are on disk. Returns its id, or that of the same path's unfinished job, or 0 on failure. */
uint64_t control_stage(struct hub *hub, const char *path, struct failure *failure);
/* Oldest first, under the same rules as control_each_title. */
typedef void job_visitor(void *context, const struct job_report *job);
void control_each_job(struct hub *hub, job_visitor *visit, void *context);

enum job_manner {
    JOB_SURVEY = 1,  /* it is done once there is a plan */
    JOB_REFRESH = 2, /* it asks the origin even about what is fresh */
};

/* As control_stage, in any of those manners. */
uint64_t control_start_job(struct hub *hub, const char *path, unsigned manner,
                           struct failure *failure);
/* Does nothing if the job has been forgotten. */
void control_visit_job(struct hub *hub, uint64_t id, job_visitor *visit, void *context);

/* Appends the path's cache key, and any '#' and choice after it. False if no origin has it. */
bool control_key_of(struct hub *hub, const char *path, struct text *key);

/* Removes every variant of `path` (with any query, if it has none itself), or all that starts with
 * it. Returns the number of titles, once the catalog has forgotten them. */
uint64_t control_purge(struct hub *hub, const char *path, bool is_prefix);
