/* One origin: where it is, and what has been learnt about the way there. Plain data, which its
 * owner locks. */
#pragma once

#include "base/settings.h"
#include "origin/fetch.h"
#include "origin/link.h"

enum { LATENCY_SAMPLES = 16 };

enum multirange { MULTIRANGE_UNKNOWN, MULTIRANGE_YES, MULTIRANGE_NO };

struct origin {
    struct origin_settings settings;
    char *base;            /* a URL with no user name and no final slash */
    char *login;           /* "user:password" from the address, or NULL */
    struct folder *folder; /* or NULL */
    uint64_t digest;       /* of the address, to notice that a cache folder has changed origins */
    struct link link;

    double latencies[LATENCY_SAMPLES];
    size_t latency_count;
    double throughput;     /* bytes a second that one fetch has lately got; 0 until one has */
    double lone_rate;      /* the same, for fetches that had the origin to themselves */
    double crowded_since;  /* since when every fetch that had company has been slowed; or 0 */
    double widen_after;    /* until then, more connections are known not to help */
    double strained_until; /* until then, staged streams need all that the link gives */
    double wary_until;     /* until then, having refused a request, it may well refuse another */
    double quiet_until;    /* Retry-After */
    enum multirange multirange;
    double next_complaint; /* until then, a new failure is not logged */
    bool failing, failure_is_logged, unresponsive;
    unsigned fetches;
    uint64_t bytes;
    struct meter meter;
};

bool origin_open(struct origin *origin, const struct origin_settings *settings,
                 struct failure *failure);
/* Takes over all but the name, prefix and address. */
void origin_update(struct origin *origin, const struct origin_settings *settings);
void origin_close(struct origin *origin);

void origin_append_url(const struct origin *origin, const char *target, struct text *url);
/* What follows the origin's base in `url`, from its slash; NULL if the URL is not the origin's. */
const char *origin_path_within(const struct origin *origin, const char *url);
/* Fills in the parts of an order that lead to `target`, which starts with the origin's prefix. */
bool origin_address(const struct origin *origin, const char *target, struct fetch_order *order);
/* Appends the player's target for one of the origin's URLs, if it is one. `reference` may be
 * relative to `target`. */
bool origin_localise(const struct origin *origin, const char *target, const char *reference,
                     struct text *out);
bool origin_is_immutable(const struct origin *origin, const char *key);

/* From a request to its first byte when nothing is queued in the way; 0 until one is measured. */
double origin_latency(const struct origin *origin);
void origin_note_latency(struct origin *origin, double seconds);
/* One fetch got `bytes` in `seconds`, `alone` or beside others. */
void origin_note_transfer(struct origin *origin, uint64_t bytes, double seconds, bool alone,
                          double now);
/* Both log a change of health once. */
void origin_note_answer(struct origin *origin);
void origin_note_failure(struct origin *origin, const char *reason, bool timed_out);
/* Obeys the Retry-After in `reply`, if there is one, and returns the wait that it asks for. */
double origin_note_refusal(struct origin *origin, const struct fields *reply, double now);
