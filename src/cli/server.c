#include "cli/server.h"

#include "base/log.h"
#include "web/admin/port.h"
#include "web/tls.h"

#include <curl/curl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

struct server {
    struct console console;
    struct settings settings; /* as they were at the start */
    struct admin_port *admin;
    struct endpoint admin_endpoint;
    int player_listener, admin_listener; /* until their ports take them over */
    struct endpoint_url player_url;
    char dashboard_link[sizeof(struct endpoint_url) + sizeof "/#token=" + TOKEN_MAX];
};

static sigset_t handled_signals(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGHUP);
    sigaddset(&signals, SIGUSR1);
    return signals;
}

void server_block_signals(void)
{
    sigset_t signals = handled_signals();
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
}

static void raise_file_limit(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0)
        return;
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
}

static int listen_for(const char *flag, const char *text, struct endpoint *endpoint,
                      struct failure *failure)
{
    int listener =
        endpoint_parse(text, endpoint, failure) ? endpoint_listen(endpoint, failure) : -1;
    if (listener < 0)
        failure_set(failure, "cannot listen on %s: %s; --%s chooses another address", text,
                    failure->text, flag);
    return listener;
}

/* What can fail quickly comes first: opening a large cache takes a while. */
static bool prepare(struct server *server, struct failure *failure)
{
    struct console *console = &server->console;
    const struct settings *settings = &server->settings;
    if (!token_read_given(&console->token, settings->admin_token_file, failure) ||
        !tls_load(settings, failure))
        return false;
    server->player_listener =
        listen_for("listen", settings->listen, &console->player_endpoint, failure);
    if (server->player_listener < 0)
        return false;
    server->admin_listener = listen_for("admin", settings->admin, &server->admin_endpoint, failure);
    console->player_endpoint.is_secure = tls_covers(settings, TLS_PLAYERS);
    server->admin_endpoint.is_secure = tls_covers(settings, TLS_ADMIN);
    return server->admin_listener >= 0;
}

static bool open_access_log(struct server *server, struct failure *failure)
{
    struct console *console = &server->console;
    const struct settings *settings = live_settings_lock(console->live);
    bool opened = access_log_open(console->access_log, settings->access_log,
                                  settings->access_log_format, failure);
    live_settings_unlock(console->live);
    return opened;
}

static bool open_cache(struct server *server, struct failure *failure)
{
    struct console *console = &server->console;
    console->hub = hub_start(&server->settings, failure);
    if (!console->hub)
        return false;
    if (server->settings.renditions[0] &&
        !(console->transcoder = transcoder_start(console->hub, &server->settings, failure)))
        return false;
    console->access_log = access_log_create(failure);
    return console->access_log && open_access_log(server, failure) &&
           (console->token.text[0] ||
            token_make_own(&console->token, server->settings.cache_dir, failure)) &&
           console_start(console, failure);
}

static bool open_ports(struct server *server, struct failure *failure)
{
    struct console *console = &server->console;
    console->players =
        player_port_start(console->hub, console->transcoder, &server->settings,
                          server->player_listener, console_observe, console, failure);
    server->player_listener = -1;
    if (!console->players)
        return false;
    server->admin = admin_port_start(console, server->admin_listener,
                                     server->admin_endpoint.is_secure, failure);
    server->admin_listener = -1;
    if (!server->admin)
        return false;

    struct token *token = &console->token;
    token_advertise(token, server->admin_endpoint.port);
    server->player_url = endpoint_url(&console->player_endpoint);
    snprintf(server->dashboard_link, sizeof server->dashboard_link, "%s/%s%s",
             endpoint_url(&server->admin_endpoint).text, token->is_own ? "#token=" : "",
             token->is_own ? token->text : "");
    return true;
}

struct server *server_start(struct config *config, struct failure *failure)
{
    struct live_settings *live = live_settings_open(config, failure);
    if (!live)
        return NULL;
    struct server *server = calloc(1, sizeof *server);
    if (!server || curl_global_init(CURL_GLOBAL_DEFAULT) != CURLE_OK) {
        failure_set(failure, server ? "cannot start libcurl" : "out of memory");
        live_settings_close(live);
        free(server);
        return NULL;
    }
    raise_file_limit();
    signal(SIGXFSZ, SIG_IGN); /* a limit on file size is a full disk like any other */
    server->player_listener = server->admin_listener = -1;
    server->console.live = live;
    server->settings = *live_settings_lock(live);
    live_settings_unlock(live);
    if (prepare(server, failure) && open_cache(server, failure) && open_ports(server, failure))
        return server;
    server_stop(server);
    return NULL;
}

void server_run(struct server *server)
{
    sigset_t signals = handled_signals();
    for (int number; sigwait(&signals, &number) == 0 && number != SIGTERM && number != SIGINT;) {
        struct failure failure;
        if (number == SIGHUP && !live_settings_reload(server->console.live, "SIGHUP", &failure))
            log_error("the settings stay as they were: %s", failure.text);
        if (number == SIGHUP && !tls_load(&server->settings, &failure))
            log_error("the certificate stays as it was: %s", failure.text);
        console_settings_changed(&server->console);
        if (!open_access_log(server, &failure))
            log_error("%s", failure.text);
    }
}

void server_stop(struct server *server)
{
    struct console *console = &server->console;
    token_withdraw(&console->token);
    admin_port_stop(server->admin);
    if (console->players)
        player_port_stop(console->players);
    if (server->player_listener >= 0)
        close(server->player_listener);
    if (server->admin_listener >= 0)
        close(server->admin_listener);
    transcoder_stop(console->transcoder);
    console_stop(console);
    access_log_destroy(console->access_log);
    if (console->hub)
        hub_stop(console->hub);
    live_settings_close(console->live);
    tls_unload();
    curl_global_cleanup();
    free(server);
}

struct hub *server_hub(const struct server *server)
{
    return server->console.hub;
}

const char *server_player_url(const struct server *server)
{
    return server->player_url.text;
}

const char *server_dashboard_link(const struct server *server)
{
    return server->dashboard_link;
}

void server_show_clip(struct server *server, const char *path, const char *direct_url)
{
    console_add_clip(&server->console, path, direct_url);
}
