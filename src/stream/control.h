/* The running cache as an admin sees it. Every call is safe from any thread, and what it returns is
 * a copy. Rates are in bits a second. */
#pragma once

#include "base/settings.h"
#include "cache/cache.h"
#include "media/playlist/playlist.h"
#include "services/balancer.h"
#include "services/sizer.h"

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

struct reserve_terms {
    uint64_t limit; /* the setting */
    uint64_t rate;  /* that a job can count on */
};

struct reserve_terms control_reserve_terms(struct hub *hub);

struct shelter_order {
    uint64_t name;
    bool is_whole;
};

/* From now on the titles with these names, and no others, are safe from eviction. One thread at a
 * time may call it. False when memory runs out. */
bool control_shelter(struct hub *hub, const struct shelter_order *orders, size_t count);
/* Brings the figures up to date. One that is not sheltered counts as holding nothing. */
void control_measure_ward(struct hub *hub, struct ward *ward);

struct classes_report {
    struct balancer balancer; /* with a count of 0 while there are no classes */
    char names[CLASSES_MAX][CLASS_NAME_MAX];
};

void control_classes(struct hub *hub, struct classes_report *report);

struct sizing_report {
    struct sizer_terms terms; /* with a target of 0 while it is off */
    struct sizer_reading reading;
    uint64_t capacity, footprint; /* the engine's */
};

void control_sizing(struct hub *hub, struct sizing_report *report);

/* How far a reader of a server's invalidation reports has come. */
struct report_place {
    uint64_t epoch, version;
};

/* The way by which a publisher or a parent tells of changes. */
struct channel {
    bool is_open;    /* it has been heard, and has not failed since */
    double heard_at; /* by clock_now */
    uint64_t era;    /* see trust.h */
    uint64_t invalidated;

    struct report_place parent;
    enum report_scheme scheme; /* by which marks were last read */
    uint64_t reports, report_bytes, missed_reports;
    struct failure fault;
};

struct consistency_report {
    enum consistency mode;
    bool is_up, has_parent, has_children;
    struct channel channel;
    struct report_place own;
    uint64_t reports_sent;
};

void control_consistency(struct hub *hub, struct consistency_report *report);
/* As control_purge for a path that has changed, but without waiting for the catalog. */
uint64_t control_invalidate(struct hub *hub, const char *path);
/* The publisher has told of all changes so far. */
void control_hear_publisher(struct hub *hub);

/* For a child: all that is known to have changed, or with a `reader` just what that lacks. False if
 * reports are off. */
bool control_make_report(struct hub *hub, const struct report_place *reader, struct text *out);
/* From the parent, by one thread at a time. A malformed one changes nothing. */
bool control_take_report(struct hub *hub, const void *data, size_t length, struct failure *failure);
void control_miss_report(struct hub *hub, const struct failure *reason);

/* Removes every variant of `path` (with any query, if it has none itself), or all that starts with
 * it. Returns the number of titles, once the catalog has forgotten them. */
uint64_t control_purge(struct hub *hub, const char *path, bool is_prefix);
