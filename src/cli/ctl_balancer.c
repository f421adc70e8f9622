/* weir ctl stage --balancer: which paths belong on which node. */
#include "cli/ctl_actions.h"

#include <string.h>

enum { BALANCER_SECONDS = 10 };

/* The shipped HAProxy configuration answers a peek with the admin address of the path's node. */
static const char *ask_balancer(CURL *curl, struct ctl *ctl, const char *path)
{
    struct text url = {0};
    struct curl_header *header = NULL;
    size_t length = strlen(ctl->balancer);
    text_printf(&url, "%.*s%s", (int)(length - (length && ctl->balancer[length - 1] == '/')),
                ctl->balancer, path);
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
        if ((at == nodes || strchr(NODE_SEPARATORS "/", at[-1])) &&
            strchr(NODE_SEPARATORS, at[length]))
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
