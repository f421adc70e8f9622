#include "transcode/address.h"

#include "base/units.h"
#include "transcode/product.h"
#include "transcode/transcoder.h"

#include <stdio.h>

#define RATE_PARAMETER "weir-rate="
#define PROFILE_PARAMETER "weir-profile="

struct word {
    char text[48];
};

static struct word word_of(const char *start, size_t length)
{
    struct word word;
    snprintf(word.text, sizeof word.text, "%.*s", (int)length, start);
    return word;
}

static bool read_path(struct address *address, const char *target, const struct profiles *profiles,
                      struct failure *failure)
{
    const char *start = target + strlen(TRANSCODER_PREFIX), *end = start + strcspn(start, "?");
    const char *path = start + strcspn(start, "/?");
    const char *last = memrchr(start, '/', (size_t)(end - start));
    struct word profile = word_of(start, (size_t)(path - start));
    if (strcmp(profile.text, PROFILE_AUTO) != 0 &&
        !(address->profile = profiles_find(profiles, profile.text, failure)))
        return false;
    struct word name = last ? word_of(last + 1, (size_t)(end - last - 1)) : (struct word){""};
    bool is_segment = address->profile && product_parse_name(name.text, &address->index);
    if (last <= path || (!is_segment && strcmp(name.text, "index.m3u8") != 0) ||
        starts_with(path, TRANSCODER_PREFIX))
        return fail(failure, "a rendition of /PATH is at " TRANSCODER_PREFIX "%s/PATH/index.m3u8",
                    profile.text);
    if (is_segment)
        memcpy(address->name, name.text, sizeof address->name);
    address->path_length = (size_t)(last - path);
    text_append(&address->source, path, address->path_length);
    return true;
}

static bool read_parameter(struct address *address, const char *start, size_t length,
                           const struct profiles *profiles, struct failure *failure)
{
    struct word word = word_of(start, length);
    uint64_t rate;
    if (starts_with(word.text, PROFILE_PARAMETER)) {
        address->limit = profiles_find(profiles, word.text + strlen(PROFILE_PARAMETER), failure);
        return address->limit;
    }
    if (!starts_with(word.text, RATE_PARAMETER)) {
        text_append(&address->source, address->source.length == address->path_length ? "?" : "&",
                    1);
        text_append(&address->source, start, length);
        return true;
    }
    if (!units_parse_rate(word.text + strlen(RATE_PARAMETER), &rate, failure))
        return fail(failure, "weir-rate: %s", failure->text);
    address->rate = (double)rate;
    return true;
}

/* The Network Information API's hints. Its classes of connection are named by their top rates. */
static double hinted_rate(const struct fields *fields)
{
    const char *downlink = fields_get_single(fields, "Downlink");
    double megabits;
    if (downlink && units_parse_number(downlink, &megabits, NULL) && megabits > 0)
        return megabits * 1e6;
    return fields_list_has(fields, "ECT", "slow-2g") ? 50e3
           : fields_list_has(fields, "ECT", "2g")    ? 70e3
           : fields_list_has(fields, "ECT", "3g")    ? 700e3
                                                     : 0;
}

/* A browser's own player asks for a range. A script such as hls.js does not, and it takes nothing
 * but a playlist. */
static bool is_from_script(const struct fields *fields)
{
    const char *agent = fields_get(fields, "User-Agent");
    return agent && starts_with(agent, "Mozilla/") && !fields_get(fields, "Range");
}

unsigned address_read(struct address *address, const struct request *request,
                      const struct profiles *profiles, struct failure *failure)
{
    *address = (struct address){
        .rate = hinted_rate(&request->fields),
        .saves_data = fields_list_has(&request->fields, "Save-Data", "on"),
        .needs_playlist = is_from_script(&request->fields),
    };
    if (!read_path(address, request->target, profiles, failure))
        return 404;
    for (const char *mark = strchr(request->target, '?'); mark; mark = strchr(mark + 1, '&')) {
        if (!read_parameter(address, mark + 1, strcspn(mark + 1, "&"), profiles, failure))
            return 400;
    }
    if (!address->source.failed)
        return 0;
    failure_set(failure, "out of memory");
    return 503;
}
