/* Everything that an admin can set on the server, as plain values with no pointers: copying the
 * struct copies the settings. Names, defaults and bounds are in setting_table.c. */
#pragma once

#include "base/common.h"

enum {
    SETTINGS_PATH_MAX = 1024,
    SETTINGS_LIST_MAX = 1024,
    SETTINGS_NAME_MAX = 64,
    SETTINGS_ORIGINS_MAX = 32,
    CLASSES_MAX = 8,
};

/* What tells two versions of a file apart. */
enum validator_choice { VALIDATOR_AUTO, VALIDATOR_DATE };

enum tls_ports { TLS_BOTH, TLS_PLAYERS, TLS_ADMIN };

enum access_format { ACCESS_COMBINED, ACCESS_JSON };

/* Where service classes get their weights. With none they are only measured. */
enum class_control { CONTROL_NONE, CONTROL_FIXED, CONTROL_ADAPTIVE };

enum size_estimator { ESTIMATOR_PE, ESTIMATOR_F_PE, ESTIMATOR_M3RT, ESTIMATOR_RTPD };

enum consistency { CONSISTENCY_TTL, CONSISTENCY_VALIDATE, CONSISTENCY_PUSH };

/* How a child reads an invalidation report. */
enum report_scheme { SCHEME_DYNAMIC, SCHEME_BS, SCHEME_BB };

/* Lists are separated by commas, with no spaces; `headers` by line feeds. */
struct origin_settings {
    char name[SETTINGS_NAME_MAX];           /* "default" for the one that --origin gives */
    char prefix[SETTINGS_PATH_MAX];         /* starts and ends with a slash */
    char address[SETTINGS_PATH_MAX];        /* an HTTP(S) base or a folder; replaces the prefix */
    uint64_t cutoff;                        /* bits a second; 0 follows the server's */
    uint64_t link;                          /* this origin's own cap; 0 for none */
    char headers[4 * SETTINGS_LIST_MAX];    /* "Name: value", sent on GET and HEAD; secret */
    char ca_file[SETTINGS_PATH_MAX];        /* empty for the system's */
    char redirect_hosts[SETTINGS_LIST_MAX]; /* HOST or HOST:PORT, beside the origin's own */
    char ignore_query[SETTINGS_LIST_MAX];   /* parameters that sign a URL and name no content */
    char immutable[SETTINGS_LIST_MAX];      /* path prefixes whose files never change */
    int validator;                          /* enum validator_choice */
};

struct settings {
    struct origin_settings origins[SETTINGS_ORIGINS_MAX];
    size_t origin_count;

    char listen[SETTINGS_PATH_MAX], admin[SETTINGS_PATH_MAX];     /* HOST:PORT; port 0 picks one */
    char tls_cert[SETTINGS_PATH_MAX], tls_key[SETTINGS_PATH_MAX]; /* empty for plain HTTP */
    int tls;                                                      /* enum tls_ports */
    char cache_dir[SETTINGS_PATH_MAX];
    uint64_t cache_size, buffer_size;

    uint64_t cutoff, link; /* bits a second; a link of 0 is no cap */
    int staging;           /* enum staging */
    int layout;            /* enum layout */
    double start_delay, read_ahead;
    char policy[SETTINGS_NAME_MAX];
    char policy_options[SETTINGS_LIST_MAX]; /* K=V */
    bool keep_spare;

    char renditions[SETTINGS_LIST_MAX]; /* as profiles_parse takes them; empty for none */
    uint64_t transcode_workers;         /* 0 for one a core */

    uint64_t reserve_max;                /* 0 for no reservations */
    char reserve_url[SETTINGS_PATH_MAX]; /* empty to tell players nothing */

    char classes[SETTINGS_LIST_MAX]; /* as classes_parse takes them */
    int class_control;               /* enum class_control */
    double class_period;
    uint64_t class_requests;

    double target_hit_ratio; /* 0 for no size tuning */
    uint64_t min_cache_size;
    int size_estimator; /* enum size_estimator */
    bool size_trim;

    int consistency; /* enum consistency */
    double push_timeout, report_interval;
    int report_scheme;              /* enum report_scheme */
    char parent[SETTINGS_PATH_MAX]; /* its admin port; empty for none */
    char parent_token_file[SETTINGS_PATH_MAX];
    char report_token_file[SETTINGS_PATH_MAX]; /* empty for no children */
    char publisher_token_file[SETTINGS_PATH_MAX];

    double default_ttl;    /* least freshness of a reply with a validator and no lifetime; 60 s */
    double stale_if_error; /* how long past its freshness a title outlasts its origin; 7 d */
    double origin_timeout; /* silence after which a fetch has failed; 15 s */
    double idle_timeout;   /* silence after which a player's connection is closed; 5 min */
    double header_timeout; /* for a request's head to arrive whole; 20 s */
    double drain_timeout;  /* for replies to finish after SIGTERM; 5 s */
    double scrub_interval; /* in which every segment's checksum is checked once; 1 d */
    uint64_t max_connections;        /* 16384 */
    uint64_t max_client_connections; /* from one address; 4096 */
    uint64_t max_objects;            /* 1000000 */
    uint64_t threads;                /* that serve players; 0 for one a core */
    int log_level;                   /* enum log_level */

    char admin_token_file[SETTINGS_PATH_MAX]; /* empty for one that weir makes */
    char public_url[SETTINGS_PATH_MAX];       /* empty if players use `listen` itself */
    char access_log[SETTINGS_PATH_MAX];       /* empty for none; "-" for standard output */
    int access_log_format;                    /* enum access_format */
    char stage_hours[SETTINGS_NAME_MAX];      /* as hours_parse takes them; empty for any */
};
