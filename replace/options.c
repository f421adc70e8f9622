#include "replace/options.h"

#include "base/spelling.h"
#include "base/units.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { SETTING_MAX = 128 };

const struct policy_option policy_shared_options[] = {
    [SHARED_ADMIT] = {"admit", OPTION_ADMIT, "1", 1, 1e6,
                      "N: store on the N-th request; profit: only if worth more than its victims"},
    [SHARED_ADMIT_WINDOW] = {"admit-window", OPTION_COUNT, "10000", 1, 1e12,
                             "requests for which admit=profit remembers a name"},
    [SHARED_VICTIM_CACHE] = {"victim-cache", OPTION_SWITCH, "off", 0, 1,
                             "keep a sixth of the space as a queue of evicted objects"},
    {0},
};

static bool parse_amount(enum option_kind kind, const char *text, double *value,
                         struct failure *failure)
{
    uint64_t count = 0;
    switch (kind) {
    case OPTION_NUMBER:
        return units_parse_number(text, value, failure);
    case OPTION_TIME:
        return units_parse_time(text, value, failure);
    case OPTION_SWITCH:
        *value = strcasecmp(text, "on") == 0;
        return *value || strcasecmp(text, "off") == 0 ||
               fail(failure, "'%s' is neither on nor off", text);
    case OPTION_ADMIT:
        if (!units_parse_count(text, &count, NULL))
            return fail(failure, "'%s' is neither profit nor a number of requests", text);
        break;
    case OPTION_COUNT:
        if (!units_parse_count(text, &count, failure))
            return false;
    }
    *value = (double)count;
    return true;
}

static bool parse_value(const struct policy_option *option, const char *text, double *value,
                        struct failure *failure)
{
    if (option->kind == OPTION_ADMIT && strcasecmp(text, "profit") == 0) {
        *value = ADMIT_PROFIT;
        return true;
    }
    struct failure cause;
    if (!parse_amount(option->kind, text, value, &cause))
        return fail(failure, "policy option %s: %s", option->name, cause.text);
    return (option->least <= *value && *value <= option->most) ||
           fail(failure, "policy option %s: %s is not from %.15g to %.15g", option->name, text,
                option->least, option->most);
}

static const struct policy_option *find_in(const struct policy_option *options,
                                           struct spelling *spelling)
{
    for (; options && options->name; options++) {
        if (strcasecmp(options->name, spelling->typed) == 0)
            return options;
        spelling_offer(spelling, options->name);
    }
    return NULL;
}

static const struct policy_option *shared_options_of(const struct policy_type *type)
{
    return type->trims ? NULL : policy_shared_options;
}

static char *trim(char *text)
{
    text += strspn(text, " \t");
    for (size_t end = strlen(text); end > 0 && strchr(" \t", text[end - 1]); end--)
        text[end - 1] = '\0';
    return text;
}

static bool apply(struct policy *policy, char *setting, struct failure *failure)
{
    const struct policy_type *type = policy->type;
    char *equals = strchr(setting, '=');
    if (!equals)
        return fail(failure, "policy option '%s' is not written as NAME=VALUE", setting);
    *equals = '\0';
    const char *value = trim(equals + 1);
    struct spelling name = {.typed = trim(setting)};
    const struct policy_option *option = find_in(type->options, &name);
    if (option)
        return parse_value(option, value, &policy->options[option - type->options], failure);
    option = find_in(shared_options_of(type), &name);
    if (option)
        return parse_value(option, value, &policy->shared[option - policy_shared_options], failure);
    if (name.nearest)
        return fail(failure, "policy %s has no option '%s'; did you mean '%s'?", type->name,
                    name.typed, name.nearest);
    return fail(failure, "policy %s has no option '%s'; 'weir policies' lists them", type->name,
                name.typed);
}

static bool preset(const struct policy_option *options, double *values, struct failure *failure)
{
    for (size_t i = 0; options && options[i].name; i++) {
        if (!parse_value(&options[i], options[i].preset, &values[i], failure))
            return false;
    }
    return true;
}

bool options_parse(struct policy *policy, const char *text, struct failure *failure)
{
    if (!preset(policy->type->options, policy->options, failure) ||
        !preset(policy_shared_options, policy->shared, failure))
        return false;
    while (text && *(text += strspn(text, ", \t"))) {
        char setting[SETTING_MAX];
        size_t length = strcspn(text, ",");
        if (length >= sizeof setting)
            return fail(failure, "policy option '%.20s...' is too long", text);
        snprintf(setting, sizeof setting, "%.*s", (int)length, text);
        if (!apply(policy, setting, failure))
            return false;
        text += length;
    }
    return true;
}

bool options_include(const struct policy_type *type, const char *setting)
{
    char key[SETTING_MAX];
    snprintf(key, sizeof key, "%.*s", (int)strcspn(setting, "="), setting);
    struct spelling name = {.typed = trim(key)};
    return find_in(type->options, &name) || find_in(shared_options_of(type), &name);
}
