/* What all of weir ctl's actions do: ask the server, and show its reply. */
#include "cli/ctl_actions.h"

bool ctl_show(const struct ctl *ctl, json_t *reply)
{
    if (!reply)
        return false;
    if (ctl->replies)
        json_object_set(ctl->replies, ctl->node, reply);
    else
        (ctl->json ? ctl_print_json : ctl->action->print)(reply);
    json_decref(reply);
    return true;
}

bool ctl_call_route(struct ctl *ctl, const char *method, const char *operand_name)
{
    struct text route = {0};
    text_append_string(&route, ctl->action->route);
    client_add_parameter(&route, operand_name, operand_name && ctl->count ? *ctl->operands : NULL);
    client_add_parameter(&route, "search", ctl->search);
    client_add_parameter(&route, "state", ctl->state);
    client_add_parameter(&route, "sort", ctl->sort);
    client_add_parameter(&route, "order", ctl->order);
    client_add_parameter(&route, "offset", ctl->offset);
    client_add_parameter(&route, "limit", ctl->limit);
    client_add_parameter(&route, "since", ctl->since);
    client_add_parameter(&route, "format", ctl->csv ? "csv" : NULL);
    bool called = route.failed ? fail(&ctl->client.failure, "out of memory")
                               : client_call(&ctl->client, method, route.data, NULL);
    text_free(&route);
    return called;
}

json_t *ctl_ask_route(struct ctl *ctl, const char *method, const char *operand_name)
{
    return ctl_call_route(ctl, method, operand_name) ? client_reply(&ctl->client) : NULL;
}

json_t *ctl_ask(struct ctl *ctl, const char *method, const char *route, const json_t *body)
{
    return client_call(&ctl->client, method, route, body) ? client_reply(&ctl->client) : NULL;
}
