/* All that the admin port works with. The server lends the first group; console_start makes the
 * second. Each part has its own lock. */
#pragma once

#include "base/endpoint.h"
#include "web/access_log.h"
#include "web/advice/adviser.h"
#include "web/advice/curve.h"
#include "web/history.h"
#include "web/parent_poller.h"
#include "web/posters.h"
#include "web/reservations/desk.h"
#include "web/stage_queue.h"
#include "web/token.h"

#include <pthread.h>

struct console {
    struct hub *hub;
    struct transcoder *transcoder; /* NULL with renditions off */
    struct live_settings *live;
    struct token token;
    struct access_log *access_log;
    struct player_port *players;
    struct endpoint player_endpoint;

    struct changes *changes;
    struct stage_queue *stage_queue;
    struct desk *desk;
    struct parent_poller *poller;               /* NULL with no parent */
    struct token report_token, publisher_token; /* empty unless they are set */
    struct history *history;
    struct posters *posters;
    struct curve *curve;
    struct recent_plays *plays;
    struct adviser *adviser;
    struct slow_report *curve_report, *advice_report;

    pthread_mutex_t clips_mutex;
    json_t *clips; /* the demo's */
};

/* Call console_stop whatever the outcome. */
bool console_start(struct console *console, struct failure *failure);
void console_stop(struct console *console);

/* The player port's observer; its context is the console. */
access_observer console_observe;
/* Call it after any change of the settings. */
void console_settings_changed(struct console *console);

void console_add_clip(struct console *console, const char *path, const char *direct_url);
json_t *console_clips(struct console *console);
