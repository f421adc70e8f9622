#include "cli/commands.h"
#include "cli/offline.h"
#include "replace/policy.h"

#include <stdio.h>
#include <stdlib.h>

static void print_options(const struct policy_option *option)
{
    for (; option && option->name; option++) {
        char setting[64];
        snprintf(setting, sizeof setting, "%s=%s", option->name, option->preset);
        printf("    %-19s %s\n", setting, option->help);
    }
}

static void print_list(void)
{
    for (const struct policy_type *const *type = policy_types; *type; type++) {
        printf("%-11s %s\n", (*type)->name, (*type)->summary);
        print_options((*type)->options);
    }
    printf("\nThese evict parts of titles:");
    for (const struct policy_type *const *type = policy_types; *type; type++) {
        if ((*type)->trims)
            printf(" %s", (*type)->name);
    }
    printf(". The others evict whole objects, and also take:\n");
    print_options(policy_shared_options);
    printf(
        "\nChoose with --policy NAME and --policy-opt K=V. The values shown are the defaults.\n");
}

static void describe_options(json_t *list, const struct policy_option *option)
{
    for (; option && option->name; option++)
        json_array_append_new(list, json_pack("{ss ss ss}", "name", option->name, "default",
                                              option->preset, "help", option->help));
}

static json_t *describe(void)
{
    json_t *list = json_array();
    for (const struct policy_type *const *type = policy_types; *type; type++) {
        json_t *options = json_array();
        describe_options(options, (*type)->options);
        describe_options(options, (*type)->trims ? NULL : policy_shared_options);
        json_array_append_new(list,
                              json_pack("{ss ss sb sb so}", "name", (*type)->name, "summary",
                                        (*type)->summary, "whole_objects", !(*type)->trims,
                                        "replay_only", (*type)->needs_future, "options", options));
    }
    return json_pack("{so}", "policies", list);
}

int command_policies(int count, char **arguments)
{
    bool json = false;
    const struct flag flags[] = {{"json", NULL, NULL, &json, "print one JSON object"}, {0}};
    const struct usage usage = {"policies", "[FLAGS]",
                                "Lists the replacement policies and their options.", flags};
    int status;
    if (!flags_parse(&usage, &count, arguments, &status))
        return status;
    if (count)
        return usage_error("policies", "unexpected '%s'", arguments[0]);
    if (json)
        return print_json("policies", describe());
    print_list();
    return EXIT_SUCCESS;
}
