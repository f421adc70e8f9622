/* A whole server: the hub, the port for players and the admin port. For `serve` and `demo`.
 *
 *     struct config config = {0};
 *     config_set(&config, SOURCE_FLAG, "origin", url, &failure);   and so on, as flags are written
 *     server_block_signals();                                      before any thread starts
 *     struct server *server = server_start(&config, &failure);
 *     server_run(server);
 *     server_stop(server);
 */
#pragma once

#include "base/config.h"
#include "stream/control.h"

struct server;

/* Keeps SIGTERM, SIGINT, SIGHUP and SIGUSR1 for server_run, in this thread and those it starts. */
void server_block_signals(void);

/* Takes over `config`, whatever the outcome. */
struct server *server_start(struct config *config, struct failure *failure);
/* Reloads on SIGHUP, reopens the logs on that and on SIGUSR1, and returns on SIGTERM or SIGINT. */
void server_run(struct server *server);
/* Lets running replies finish, for the drain timeout at most, and frees the server. */
void server_stop(struct server *server);

struct hub *server_hub(const struct server *server);
/* "http://127.0.0.1:8080", with the port that was bound and no final slash. */
const char *server_player_url(const struct server *server);
/* The dashboard's address, which signs its visitor in if weir made the token itself. */
const char *server_dashboard_link(const struct server *server);

/* Has the dashboard play `path` side by side: from `direct_url`, and through weir. Call it once for
 * each clip. */
void server_show_clip(struct server *server, const char *path, const char *direct_url);
