/* weir ctl's actions on reservations, their owners and profiles. */
#include "cli/ctl_actions.h"

#include "base/clock.h"
#include "base/units.h"
#include "replay/timestamp.h"

#include <inttypes.h>
#include <string.h>
#include <time.h>

#define NAME_LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.@"

static bool parse_local_time(const char *text, double *seconds)
{
    static const char *const forms[] = {"%F %T", "%FT%T", "%F %R", "%FT%R", "%F"};
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        struct tm parts = {.tm_isdst = -1};
        const char *end = strptime(text, forms[i], &parts);
        if (!end || *end)
            continue;
        int day = parts.tm_mday;
        *seconds = (double)mktime(&parts);
        return parts.tm_mday == day; /* or it was such as 31 April */
    }
    return false;
}

static bool read_moment(struct ctl *ctl, const char *flag, const char *text, double *seconds)
{
    return !text || units_parse_number(text, seconds, NULL) || parse_local_time(text, seconds) ||
           timestamp_parse_date(text, seconds) ||
           ctl_misuse(ctl, "--%s: '%s' is no time; write it like '2027-01-11 08:00'", flag, text);
}

/* The action's route, with the first operand, which it takes, in place of its {name}. */
static bool take_subject(struct ctl *ctl, struct text *route)
{
    const char *pattern = ctl->action->route, *subject = *ctl->operands++;
    ctl->count--;
    if (!*subject || *subject == '.' || subject[strspn(subject, NAME_LETTERS)])
        return ctl_misuse(ctl, "'%s' is no id or name; write it like: weir ctl %s %s", subject,
                          ctl->action->name, ctl->action->operands);
    text_printf(route, "%.*s%s%s", (int)strcspn(pattern, "{"), pattern, subject,
                strchr(pattern, '}') + 1);
    return !route->failed || fail(&ctl->client.failure, "out of memory");
}

static bool is_settled(const json_t *reservation)
{
    return json_count_at(reservation, "ready") + json_count_at(reservation, "failed") >=
               json_count_at(reservation, "total") ||
           strcmp(json_text_at(reservation, "state"), "active") != 0;
}

/* Takes over the reservation, which is NULL after a failure. */
static bool show_awaited(struct ctl *ctl, json_t *reservation)
{
    char route[128];
    snprintf(route, sizeof route, API "reservations/%s", json_text_at(reservation, "id"));
    while (ctl->wait && reservation && !is_settled(reservation)) {
        json_decref(reservation);
        clock_sleep(0.1);
        reservation = ctl_ask(ctl, "GET", route, NULL);
    }
    uint64_t total = json_count_at(reservation, "total");
    uint64_t lacking = total - json_count_at(reservation, "ready");
    return ctl_show(ctl, reservation) &&
           (!ctl->wait || !lacking ||
            fail(&ctl->client.failure, "%" PRIu64 " of %" PRIu64 " not ready", lacking, total));
}

bool ctl_reserve(struct ctl *ctl)
{
    double begin = clock_wall(), end = 0, length = 0;
    if (!ctl->size || !ctl->end == !ctl->length)
        return ctl_misuse(ctl, "give --size, and either --for or --end");
    if (!read_moment(ctl, "begin", ctl->begin, &begin) || !read_moment(ctl, "end", ctl->end, &end))
        return false;
    if (ctl->length && !units_parse_time(ctl->length, &length, &ctl->client.failure))
        return ctl_misuse(ctl, "--for: %s", ctl->client.failure.text);
    if (ctl->wait && begin > clock_wall())
        return ctl_misuse(ctl, "--wait is for a reservation that begins now");
    json_t *body =
        json_pack("{so so* sf sb so*}", "bytes", json_text(ctl->size), "begin",
                  ctl->begin ? json_real(begin) : NULL, "end", ctl->end ? end : begin + length,
                  "whole", ctl->whole, "owner", ctl->owner ? json_text(ctl->owner) : NULL);
    return show_awaited(ctl, ctl_post_paths(ctl, ctl->action->route, body));
}

bool ctl_get_subject(struct ctl *ctl)
{
    struct text route = {0};
    bool is_done =
        take_subject(ctl, &route) && show_awaited(ctl, ctl_ask(ctl, "GET", route.data, NULL));
    text_free(&route);
    return is_done;
}

bool ctl_post_subject(struct ctl *ctl)
{
    struct text route = {0};
    json_t *nothing = json_object(), *reply = NULL;
    if (take_subject(ctl, &route))
        reply = ctl->count || ctl->from ? ctl_post_paths(ctl, route.data, json_object())
                                        : ctl_ask(ctl, "POST", route.data, nothing);
    json_decref(nothing);
    text_free(&route);
    return show_awaited(ctl, reply);
}

bool ctl_delete_subject(struct ctl *ctl)
{
    struct text route = {0};
    bool has_subject = take_subject(ctl, &route);
    for (int i = 0; i < ctl->count; i++)
        client_add_parameter(&route, "path", ctl->operands[i]);
    bool is_done = has_subject && (!route.failed || fail(&ctl->client.failure, "out of memory")) &&
                   ctl_show(ctl, ctl_ask(ctl, "DELETE", route.data, NULL));
    text_free(&route);
    return is_done;
}

bool ctl_add_owner(struct ctl *ctl)
{
    json_t *body = json_pack("{so}", "name", json_text(*ctl->operands));
    bool is_added = ctl_show(ctl, ctl_ask(ctl, "POST", ctl->action->route, body));
    json_decref(body);
    return is_added;
}

bool ctl_define_profile(struct ctl *ctl)
{
    if (!ctl->size || !ctl->length)
        return ctl_misuse(ctl, "give --size and --for");
    json_t *body =
        json_pack("{so so so sb}", "name", json_text(*ctl->operands++), "bytes",
                  json_text(ctl->size), "duration", json_text(ctl->length), "whole", ctl->whole);
    ctl->count--;
    return ctl_show(ctl, ctl_post_paths(ctl, ctl->action->route, body));
}
