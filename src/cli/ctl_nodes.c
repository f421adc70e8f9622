#include "cli/ctl_nodes.h"

#include "cli/commands.h"
#include "cli/flags.h"

#include <stdlib.h>
#include <string.h>

enum { NODES_MAX = 256, BALANCER_SECONDS = 10 };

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
    for (char *rest, *node = strtok_r(list, ", ", &rest); node;
         node = strtok_r(NULL, ", ", &rest)) {
        if (++count > NODES_MAX)
            return usage_error("ctl", "--admin: there are more than %d", NODES_MAX);
        if (!ctl->json)
            ctl_print_line("== %s", node);
        fflush(stdout);
        hints.admin = ctl->node = node;
        int status = run(ctl, &hints, node);
        worst = status > worst ? status : worst;
    }
    return worst;
}

int ctl_run_on_nodes(struct ctl *ctl, const struct client_hints *hints)
{
    int status;
    if (!hints->admin || !strchr(hints->admin, ',')) {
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

/* The shipped HAProxy configuration answers a peek with the admin address of the path's node. */
static const char *ask_balancer(CURL *curl, struct ctl *ctl, const char *path)
{
    struct text url = {0};
    struct curl_header *header = NULL;
    size_t length = strlen(ctl->balancer);
    text_printf(&url, "%.*s%s", (int)(length - (ctl->balancer[length - 1] == '/')), ctl->balancer,
                path);
    curl_easy_setopt(curl, CURLOPT_URL, text_string(&url));
    CURLcode code = curl_easy_perform(curl);
    text_free(&url);
    if (code != CURLE_OK)
        failure_set(&ctl->client.failure, "%s: %s", ctl->balancer, curl_easy_strerror(code));
    else if (curl_easy_header(curl, "Weir-Node", 0, CURLH_HEADER, -1, &header) != CURLHE_OK)
        failure_set(&ctl->client.failure, "%s names no node for %.200s; see haproxy.cfg",
                    ctl->balancer, path);
    return header ? header->value : NULL;
}

static bool is_listed(const char *nodes, const char *node)
{
    size_t length = strlen(node);
    for (const char *at = nodes; length && (at = strstr(at, node)); at++) {
        if ((at == nodes || strchr(", /", at[-1])) && strchr(", ", at[length]))
            return true;
    }
    return false;
}

static bool sift(CURL *curl, struct ctl *ctl, json_t *paths)
{
    for (size_t i = json_array_size(paths); i-- > 0;) {
        const char *path = json_string_value(json_array_get(paths, i));
        const char *node = ask_balancer(curl, ctl, path);
        if (!node)
            return false;
        if (!is_listed(ctl->nodes, node))
            return fail(&ctl->client.failure,
                        "%.200s belongs on %.100s, which --admin does not name", path, node);
        if (!is_listed(ctl->node ? ctl->node : ctl->nodes, node))
            json_array_remove(paths, i);
    }
    return true;
}

bool ctl_keep_own_paths(struct ctl *ctl, json_t *paths)
{
    if (!ctl->balancer)
        return true;
    CURL *curl = curl_easy_init();
    struct curl_slist only_if_cached = {"Cache-Control: only-if-cached", NULL};
    struct curl_slist peek = {"Weir-Peek: 1", &only_if_cached};
    if (!curl)
        return fail(&ctl->client.failure, "cannot start libcurl");
    curl_easy_setopt(curl, CURLOPT_NOBODY, 1L);
    curl_easy_setopt(curl, CURLOPT_HTTPHEADER, &peek);
    curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR, "http,https");
    curl_easy_setopt(curl, CURLOPT_PROXY, "");
    curl_easy_setopt(curl, CURLOPT_TIMEOUT, (long)BALANCER_SECONDS);
    if (ctl->ca_file)
        curl_easy_setopt(curl, CURLOPT_CAINFO, ctl->ca_file);
    bool is_sifted = sift(curl, ctl, paths);
    curl_easy_cleanup(curl);
    return is_sifted;
}
