#include "web/settings_check.h"

#include "cache/cache.h"
#include "services/balancer.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool check_folder(const char *address, struct failure *failure)
{
    struct stat status;
    int error = stat(address, &status) != 0 ? errno : S_ISDIR(status.st_mode) ? 0 : ENOTDIR;
    /* It may be a URL that lacks its scheme, and hold a password. */
    const char *at = strrchr(address, '@');
    return !error || fail(failure, "'%s%s' is neither an http(s):// URL nor a folder: %s",
                          at ? "..." : "", at ? at : address, strerror(error));
}

bool settings_check_files(const struct settings *settings, bool at_start, struct failure *failure)
{
    for (size_t i = 0; i < settings->origin_count; i++) {
        const struct origin_settings *origin = &settings->origins[i];
        if (at_start && !strstr(origin->address, "://") && !check_folder(origin->address, failure))
            return fail(failure, "origin %s: %s", origin->name, failure->text);
        if (origin->ca_file[0] && access(origin->ca_file, R_OK) != 0)
            return fail(failure, "ca-file: cannot read %s: %s", origin->ca_file, strerror(errno));
    }
    return true;
}

static bool check_policy(const struct settings *settings, struct failure *failure)
{
    return cache_check_policy(settings->policy, settings->policy_options, failure) ||
           fail(failure, "policy: %s", failure->text);
}

static bool check_classes(const struct settings *settings, struct failure *failure)
{
    struct classes classes;
    if (!classes_parse(settings->classes, &classes, failure))
        return fail(failure, "class: %s", failure->text);
    return !classes.count || settings->class_control == CONTROL_NONE ||
           cache_check_weighing(settings->policy, failure);
}

/* A report knows titles by their paths, so those must be the same in both servers. */
static bool check_parent(const struct settings *settings, struct failure *failure)
{
    const char *authority = strstr(settings->origins->address, "://");
    const char *path = authority ? strchr(authority + 3, '/') : NULL;
    if (settings->origin_count != 1 || !authority || (path && path[1]) ||
        strcmp(settings->origins->prefix, "/") != 0)
        return fail(failure, "parent: the only origin must be its port for players, with no path");
    if (settings->consistency != CONSISTENCY_PUSH || !settings->parent_token_file[0])
        return fail(failure, "parent: it needs consistency push, and a parent-token-file");
    return settings->report_interval < settings->push_timeout ||
           fail(failure, "report-interval: it must be shorter than push-timeout");
}

bool settings_check_together(const struct settings *settings, struct failure *failure)
{
    if (settings->reserve_max > settings->cache_size)
        return fail(failure, "reserve-max: it is above cache-size");
    if (settings->min_cache_size > settings->cache_size)
        return fail(failure, "min-cache-size: it is above cache-size");
    return check_policy(settings, failure) && check_classes(settings, failure) &&
           (!settings->parent[0] || check_parent(settings, failure));
}
