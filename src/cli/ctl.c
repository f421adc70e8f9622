/* weir ctl */
#include "base/spelling.h"
#include "cli/commands.h"
#include "cli/ctl_nodes.h"
#include "cli/flags.h"

#include <stdlib.h>
#include <string.h>

enum { FLAGS_MAX = 32, COMMON_FLAGS = 5 };

static void declare_flags(struct ctl *ctl, struct client_hints *hints, struct flag flags[FLAGS_MAX])
{
    const struct flag all[FLAGS_MAX] = {
        {"admin", "HOST:PORT", flag_text, &hints->admin,
         "the server's admin port (127.0.0.1:8081), perhaps after https://; or a list"},
        {"ca-file", "FILE", flag_text, &hints->ca_file, "certificates to trust, for HTTPS"},
        {"config", "FILE", flag_text, &hints->config, "its config file, for that and its token"},
        {"cache-dir", "DIR", flag_text, &hints->cache_dir, "its cache folder, for its own token"},
        {"admin-token-file", "FILE", flag_text, &hints->token_file, "or set WEIR_ADMIN_TOKEN"},

        {"json", NULL, NULL, &ctl->json, "print the API's reply, one JSON object"},
        {"csv", NULL, NULL, &ctl->csv, "print all that match, as CSV"},
        {"from", "FILE", flag_text, &ctl->from, "more paths, one a line; - is standard input"},
        {"folder", "PATH", flag_text, &ctl->folder,
         "every file below this path of a folder origin"},
        {"hours", "HH:MM-HH:MM", flag_text, &ctl->hours,
         "start them only then, in the server's time"},
        {"rendition", "CHOICE", flag_text, &ctl->rendition,
         "of a playlist: best (default), worst, all, 720p, or a name"},
        {"balancer", "URL", flag_text, &ctl->balancer,
         "give each node just the titles that this sends to it"},
        {"wait", NULL, NULL, &ctl->wait, "wait for the titles, and fail if any does"},
        {"prefix", "PATH", flag_text, &ctl->prefix, "every title whose path begins with this"},
        {"search", "TEXT", flag_text, &ctl->search, "a part of the path"},
        {"state", "NAME", flag_text, &ctl->state, "staged, partial, indexing or plain"},
        {"sort", "NAME", flag_text, &ctl->sort, "path, size, held, state, value or last_used"},
        {"order", "NAME", flag_text, &ctl->order, "asc or desc"},
        {"offset", "N", flag_text, &ctl->offset, "leave out this many"},
        {"limit", "N", flag_text, &ctl->limit, "show at most this many (100)"},
        {"since", "UNIX", flag_text, &ctl->since, "only what came after this time"},
        {"size", "SIZE", flag_text, &ctl->size, "the quota, such as 20G"},
        {"begin", "WHEN", flag_text, &ctl->begin,
         "such as '2027-01-11 08:00', in local time (now)"},
        {"end", "WHEN", flag_text, &ctl->end, "the same, or seconds since 1970"},
        {"for", "TIME", flag_text, &ctl->length, "how long it lasts, such as 8h"},
        {"whole", NULL, NULL, &ctl->whole, "hold all of each title, and not just its plan"},
        {"owner", "NAME", flag_text, &ctl->owner, "book in this owner's name"},
    };
    memcpy(flags, all, sizeof all);
}

static void keep_flags(struct flag *flags, const char *own)
{
    struct flag *kept = flags + COMMON_FLAGS;
    for (const struct flag *flag = kept; flag->name; flag++) {
        char word[SETTINGS_NAME_MAX];
        snprintf(word, sizeof word, " %s ", flag->name);
        if (strstr(own, word))
            *kept++ = *flag;
    }
    *kept = (struct flag){0};
}

/* The first argument that is neither a flag nor a flag's value, or NULL. */
static const char *find_action_name(const struct flag *flags, int count, char **arguments)
{
    for (int at = 0; at < count; at++) {
        const char *argument = arguments[at];
        if (argument[0] != '-')
            return argument;
        for (const struct flag *flag = flags; flag->name; flag++)
            at += flag->value && argument[1] == '-' && strcmp(argument + 2, flag->name) == 0;
    }
    return NULL;
}

static int explain_actions(struct flag *flags, int count, char **arguments)
{
    struct text description = {0};
    text_append_string(&description, "Controls a running server.\n\n");
    for (const struct ctl_action *action = ctl_actions; action->name; action++)
        text_printf(&description, "  %s %-*s %s\n", action->name, 25 - (int)strlen(action->name),
                    action->operands, action->summary);
    text_append_string(&description, "\n'weir ctl ACTION --help' lists an action's own flags. The "
                                     "user who runs the server needs\nno token on its machine.");
    keep_flags(flags, " json ");
    const struct usage usage = {"ctl", "ACTION [FLAGS]", text_string(&description), flags};
    int status;
    if (flags_parse(&usage, &count, arguments, &status))
        status = usage_error("ctl", "name an action, such as status; --help lists them");
    text_free(&description);
    return status;
}

static const struct ctl_action *find_action(const char *name)
{
    struct spelling spelling = {.typed = name};
    for (const struct ctl_action *action = ctl_actions; action->name; action++) {
        if (strcmp(name, action->name) == 0)
            return action;
        spelling_offer(&spelling, action->name);
    }
    if (spelling.nearest)
        usage_error("ctl", "no action '%s'; did you mean '%s'?", name, spelling.nearest);
    else
        usage_error("ctl", "no action '%s'; --help lists them", name);
    return NULL;
}

int command_ctl(int count, char **arguments)
{
    struct ctl ctl = {0};
    struct client_hints hints = {0};
    struct flag flags[FLAGS_MAX];
    declare_flags(&ctl, &hints, flags);
    const char *name = find_action_name(flags, count, arguments);
    if (!name)
        return explain_actions(flags, count, arguments);
    const struct ctl_action *action = ctl.action = find_action(name);
    if (!action)
        return EXIT_USAGE;

    char operands[SETTINGS_NAME_MAX];
    snprintf(operands, sizeof operands, "%s %s%s[FLAGS]", name, action->operands,
             *action->operands ? " " : "");
    keep_flags(flags, action->flags);
    int status;
    if (!flags_parse(&(struct usage){"ctl", operands, action->summary, flags}, &count, arguments,
                     &status))
        return status;
    ctl.operands = arguments + 1;
    ctl.count = count - 1;
    if (ctl.count < action->least || ctl.count > action->most)
        return usage_error("ctl", "write it like: weir ctl %s", operands);
    ctl.nodes = hints.admin ? hints.admin : "";
    ctl.ca_file = hints.ca_file;
    return ctl_run_on_nodes(&ctl, &hints);
}
