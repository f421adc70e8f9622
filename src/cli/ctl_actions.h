/* What `weir ctl` can do: one table, with a row for each action. */
#pragma once

#include "cli/ctl_client.h"
#include "cli/ctl_print.h"

struct ctl {
    struct client client;
    const struct ctl_action *action;
    char **operands;
    int count;

    bool json, csv, wait;
    const char *from, *folder, *hours, *rendition, *prefix;
    const char *search, *state, *sort, *order, *offset, *limit, *since;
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
