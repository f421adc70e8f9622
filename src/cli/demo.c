#include "base/units.h"
#include "cli/commands.h"
#include "cli/flags.h"
#include "cli/server.h"
#include "demo/trial.h"

#include <netinet/in.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { PLAYER_PORT = 8080, ADMIN_PORT = 8081, SECONDS_DEFAULT = 20, SECONDS_MIN = 4 };

struct demo {
    const char *listen, *admin;
    double seconds;
    bool once;

    struct site site;
    struct server *server;
    struct trial trial;
    atomic_bool stopping;
    bool failed;
    struct failure failure;
};

/* The signals are blocked until the server runs, so a Ctrl-C before that waits to be seen. */
static bool is_wanted(void)
{
    sigset_t pending;
    sigpending(&pending);
    return !sigismember(&pending, SIGINT) && !sigismember(&pending, SIGTERM);
}

static bool port_is_free(uint16_t port)
{
    struct sockaddr_in address = {
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    int probe = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (probe < 0)
        return false;
    setsockopt(probe, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    bool bound = bind(probe, (struct sockaddr *)&address, sizeof address) == 0;
    close(probe);
    return bound;
}

static bool set(struct config *config, const char *name, const char *text, struct failure *failure)
{
    return config_set(config, SOURCE_FLAG, name, text, failure);
}

static bool set_address(struct config *config, const char *name, const char *given,
                        uint16_t usual_port, struct failure *failure)
{
    char address[32];
    snprintf(address, sizeof address, "127.0.0.1:%d",
             !given && port_is_free(usual_port) ? usual_port : 0);
    return set(config, name, given ? given : address, failure);
}

static bool configure(const struct demo *demo, struct config *config, struct failure *failure)
{
    char text[64];
    for (size_t i = 0; i < CLIP_COUNT; i++) {
        snprintf(text, sizeof text, "%s.address", scene_name(i));
        if (!set(config, text, demo->site.clips[i].for_weir.url, failure))
            return false;
        /* The dashboard numbers its plays, so that a browser takes none from its own cache. */
        snprintf(text, sizeof text, "%s.ignore-query", scene_name(i));
        if (!set(config, text, "play", failure))
            return false;
    }
    snprintf(text, sizeof text, "%ju", (uintmax_t)demo->site.rate);
    /* With the rest of a clip kept as well, there would be nothing of staging to see. */
    return set(config, "cutoff", text, failure) && set(config, "spare", "drop", failure) &&
           set(config, "cache-dir", demo->site.cache_folder, failure) &&
           set(config, "cache-size", "1GiB", failure) &&
           set(config, "log-level", "warning", failure) &&
           set_address(config, "listen", demo->listen, PLAYER_PORT, failure) &&
           set_address(config, "admin", demo->admin, ADMIN_PORT, failure);
}

static void introduce(const struct site *site, struct server *server)
{
    printf("Each clip's origin sends %s, less than the clip needs, and answers after %s.\n\n",
           units_rate(site->rate).text, units_time(SITE_LATENCY).text);
    printf("%-40s %s\n", "without weir", "with weir");
    for (const struct site_clip *clip = site->clips; clip < site->clips + CLIP_COUNT; clip++)
        printf("%-40s %s%s\n", clip->direct_url, server_player_url(server), clip->path);
    printf("\ndashboard: %s\n\n", server_dashboard_link(server));
    fflush(stdout);
}

/* Not before the trial is over: a viewer would take a share of its links. */
static void invite(const struct site *site, struct server *server)
{
    for (const struct site_clip *clip = site->clips; clip < site->clips + CLIP_COUNT; clip++) {
        if (strcmp(clip->frames.format, "mp4") == 0) /* what every browser plays */
            server_show_clip(server, clip->path, clip->direct_url);
    }
    fputs("\nThe dashboard now plays a clip both ways, side by side, and the URLs above work in\n"
          "any player. Ctrl-C ends the demo.\n",
          stderr);
}

static void *measure(void *context)
{
    struct demo *demo = context;
    bool measured = trial_run(&demo->trial, &demo->failure);
    if (demo->stopping)
        return NULL;
    demo->failed = !measured;
    if (demo->failed || demo->once)
        kill(getpid(), SIGTERM);
    else
        invite(&demo->site, demo->server);
    return NULL;
}

static bool serve(struct demo *demo)
{
    struct config config = {0};
    if (!configure(demo, &config, &demo->failure)) {
        config_free(&config);
        return false;
    }
    struct server *server = demo->server = server_start(&config, &demo->failure);
    if (!server)
        return false;
    introduce(&demo->site, server);
    demo->trial.site = &demo->site;
    demo->trial.hub = server_hub(server);
    demo->trial.player_url = server_player_url(server);
    pthread_t measurer;
    bool started = pthread_create(&measurer, NULL, measure, demo) == 0;
    if (started) {
        server_run(server);
        demo->stopping = demo->trial.cancel = true;
        pthread_join(measurer, NULL);
    }
    server_stop(server);
    return started ? !demo->failed : fail(&demo->failure, "cannot start a thread");
}

/* Checks an address as the server will, but before the clips are made. */
static bool flag_address(const char *text, void *target, struct failure *failure)
{
    struct config config = {0};
    struct setting_key key;
    bool sound = setting_key_parse("listen", &key, failure) &&
                 config_add(&config, SOURCE_FLAG, &key, text, failure);
    config_free(&config);
    return sound && flag_text(text, target, failure);
}

int command_demo(int count, char **arguments)
{
    struct demo demo = {.seconds = SECONDS_DEFAULT};
    const struct flag flags[] = {
        {"listen", "HOST:PORT", flag_address, &demo.listen, "for players (127.0.0.1:8080 if free)"},
        {"admin", "HOST:PORT", flag_address, &demo.admin, "the dashboard (127.0.0.1:8081 if free)"},
        {"seconds", "TIME", flag_time, &demo.seconds, "the length of each clip (20s)"},
        {"once", NULL, NULL, &demo.once, "end after printing the results"},
        {0},
    };
    const struct usage usage = {
        "demo", "[FLAGS]",
        "Makes a few bursty clips, serves them from origins too slow for them, and measures\n"
        "their stalls with and without weir. Then keeps serving, until Ctrl-C.",
        flags};
    int status;
    if (!flags_parse(&usage, &count, arguments, &status))
        return status;
    if (count > 0)
        return usage_error("demo", "'%s' is not a flag, and there are no operands", arguments[0]);
    if (demo.seconds < SECONDS_MIN || demo.seconds > CLIP_SECONDS_MAX)
        return usage_error("demo", "--seconds: a clip lasts from %d to %d s", SECONDS_MIN,
                           CLIP_SECONDS_MAX);

    server_block_signals();
    fprintf(stderr, "Making %d clips...\n", CLIP_COUNT);
    bool done = site_open(&demo.site, (unsigned)demo.seconds, is_wanted, &demo.failure)
                    ? serve(&demo)
                    : !is_wanted();
    site_close(&demo.site);
    return done ? EXIT_SUCCESS : command_failed("demo", &demo.failure);
}
