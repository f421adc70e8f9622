/* What `weir ctl` can do: one table, with a row for each action. */
#pragma once

#include "cli/ctl_client.h"
#include "cli/ctl_print.h"

#define API "/api/v1/"
#define NODE_SEPARATORS ", \t\r\n"

struct ctl {
    struct client client;
    const struct ctl_action *action;
    char **operands;
    int count;

    bool json, csv, wait, whole;
    const char *from, *folder, *hours, *rendition, *prefix;
    const char *search, *state, *sort, *order, *offset, *limit, *since;
    const char *size, *begin, *end, *length, *owner;
    const char *balancer, *ca_file;
    const char *nodes, *node; /* all of --admin, and the one in hand if there are several */
    json_t *replies;          /* by node, where they make one JSON object */
    json_t *listed;           /* the paths of --from, which can be read only once */
    bool misused;             /* the failure is one of usage */
};

enum { OPERANDS_ANY = INT32_MAX };

struct ctl_action {
    const char *name, *operands, *summary;
    int least, most;   /* operands */
    const char *flags; /* its own, each between spaces */
    /* A failure is in the client. */
    bool (*run)(struct ctl *ctl);
    const char *route;
    ctl_printer *print;
};

extern const struct ctl_action ctl_actions[]; /* ends with a zeroed one */

/* For the actions. */
#define ctl_misuse(ctl, ...) ((ctl)->misused = true, fail(&(ctl)->client.failure, __VA_ARGS__))
/* `body` may be NULL. Returns the reply, or NULL. */
json_t *ctl_ask(struct ctl *ctl, const char *method, const char *route, const json_t *body);
/* Calls the action's own route, with the parameters that its flags give. Its operand, if it has
 * one, goes as `operand_name`. The reply stays in the client. */
bool ctl_call_route(struct ctl *ctl, const char *method, const char *operand_name);
/* The same, and returns the reply, or NULL. */
json_t *ctl_ask_route(struct ctl *ctl, const char *method, const char *operand_name);
/* Takes over `reply`, which is NULL after a failure. */
bool ctl_show(const struct ctl *ctl, json_t *reply);
/* Sends the operands and the lines of --from as "paths", with the rest of `body`, and frees it.
 * The reply is empty if the balancer has none of them on this node. */
json_t *ctl_post_paths(struct ctl *ctl, const char *route, json_t *body);
/* A file's name need not be UTF-8, and JSON must be. */
json_t *ctl_escape_path(const char *typed);
/* With --balancer, takes out of `paths` those that it sends to another node than the client's. */
bool ctl_keep_own_paths(struct ctl *ctl, json_t *paths);

/* The actions that have files of their own. */
bool ctl_set(struct ctl *ctl);
bool ctl_unset(struct ctl *ctl);
bool ctl_stage(struct ctl *ctl);
bool ctl_reserve(struct ctl *ctl);
bool ctl_add_owner(struct ctl *ctl);
bool ctl_define_profile(struct ctl *ctl);
/* For a route with a {name}, which the first operand gives. Any others are paths. */
bool ctl_get_subject(struct ctl *ctl);
bool ctl_post_subject(struct ctl *ctl);
bool ctl_delete_subject(struct ctl *ctl);
