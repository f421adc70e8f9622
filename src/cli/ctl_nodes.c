#include "cli/ctl_nodes.h"

#include "cli/commands.h"
#include "cli/flags.h"

#include <stdlib.h>
#include <string.h>

enum { NODES_MAX = 256 };

static int run(struct ctl *ctl, const struct client_hints *hints, const char *node)
{
    struct client *client = &ctl->client;
    int status = EXIT_SUCCESS;
    *client = (struct client){0};
    char **operands = ctl->operands; /* an action may use some up */
    int count = ctl->count;
    ctl->misused = !client_open(client, hints);
    if (ctl->misused || !ctl->action->run(ctl)) {
        if (node && ctl->replies && !json_object_get(ctl->replies, node))
            json_object_set_new(ctl->replies, node,
                                json_pack("{so}", "error", json_text(client->failure.text)));
        if (node)
            failure_set(&client->failure, "%s: %s", node, client->failure.text);
        status = ctl->misused || client->status == 400
                     ? usage_error("ctl", "%s", client->failure.text)
                     : command_failed("ctl", &client->failure);
    }
    client_close(client);
    ctl->operands = operands;
    ctl->count = count;
    return status;
}

static int run_on_each(struct ctl *ctl, struct client_hints hints, char *list)
{
    int worst = EXIT_SUCCESS;
    size_t count = 0;
    for (char *rest, *node = strtok_r(list, NODE_SEPARATORS, &rest); node;
         node = strtok_r(NULL, NODE_SEPARATORS, &rest)) {
        if (++count > NODES_MAX)
            return usage_error("ctl", "--admin: there are more than %d", NODES_MAX);
        if (!ctl->json)
            ctl_print_line("== %s", node);
        fflush(stdout);
        hints.admin = ctl->node = node;
        int status = run(ctl, &hints, node);
        worst = status > worst ? status : worst;
    }
    return count ? worst : usage_error("ctl", "--admin: the list is empty");
}

int ctl_run_on_nodes(struct ctl *ctl, const struct client_hints *hints)
{
    int status;
    if (!hints->admin || !strpbrk(hints->admin, NODE_SEPARATORS)) {
        status = run(ctl, hints, NULL);
    } else if (ctl->csv || !strstr(ctl->action->flags, " json ")) {
        status = usage_error("ctl", "this output is of one server; give one --admin");
    } else {
        char *list = strdup(hints->admin);
        json_t *result = json_pack("{s{}}", "nodes");
        ctl->replies = ctl->json ? json_object_get(result, "nodes") : NULL;
        status = list && result ? run_on_each(ctl, *hints, list) : EXIT_FAILURE;
        if (ctl->json)
            ctl_print_json(result);
        json_decref(result);
        free(list);
    }
    json_decref(ctl->listed);
    return status;
}
