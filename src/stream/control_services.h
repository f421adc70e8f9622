/* The optional services' part of control.h, under the same rules: reservations, classes, size
 * tuning and consistency. */
#pragma once

#include "services/balancer.h"
#include "services/sizer.h"
#include "stream/control.h"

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
