/* What a child does with its parent's invalidation report. */
#include "base/clock.h"
#include "services/report.h"
#include "stream/atlas.h"
#include "stream/bulletin.h"
#include "stream/inquiry.h"
#include "stream/library.h"

#include <stdlib.h>

struct tidings {
    const struct report *report;
    size_t depth;
    uint64_t *expanded; /* under BS; NULL under BB */
    uint64_t dropped;
};

static bool marks_number(const struct tidings *tidings, uint32_t number)
{
    return tidings->expanded ? bit_is_set(tidings->expanded, number)
                             : report_marks(tidings->report, tidings->depth, number);
}

/* Its path, or any folder that it lies in. */
static bool marks_key(const struct tidings *tidings, const char *key)
{
    uint32_t objects = tidings->report->objects;
    size_t length = strcspn(key, "?#");
    for (size_t i = 0; i < length; i++) {
        if (key[i] == '/' && marks_number(tidings, report_number(key, i + 1, true, objects)))
            return true;
    }
    return marks_number(tidings, report_number(key, length, false, objects));
}

static bool marks_course(const struct course *course, const void *tidings)
{
    for (size_t i = 0; i < COURSE_NAMES_MAX && course->names[i]; i++) {
        if (marks_key(tidings, course->names[i]))
            return true;
    }
    return false;
}

static void drop_if_marked(struct title *title, void *context)
{
    struct tidings *tidings = context;
    if (!marks_key(tidings, title->key))
        return;
    if (title->entry && !title->rendition)
        cache_hint_update(title->hub->cache, title->entry, clock_wall());
    tidings->dropped += !title->rendition;
    library_retire(title);
}

static void drop_marked(struct hub *hub, struct tidings *tidings)
{
    list_each (struct inquiry, inquiry, &hub->all_inquiries, in_hub)
        inquiry->is_spoiled |= marks_key(tidings, inquiry->request->key.data);
    tidings->dropped += atlas_purge_if(hub, marks_course, tidings);
    hub->purged_unrecorded |= !hub->catalog;
    library_each(hub, drop_if_marked, tidings);
}

/* To this server's own children. */
static void pass_on(struct bulletin *bulletin, const struct tidings *tidings)
{
    if (!tidings->expanded || tidings->report->objects != BULLETIN_OBJECTS) {
        bulletin_note_unknown(bulletin);
        return;
    }
    for (uint32_t word = 0; word < BULLETIN_OBJECTS / 64; word++) {
        for (uint64_t left = tidings->expanded[word]; left; left &= left - 1)
            bulletin_note_number(bulletin, 64 * word + (uint32_t)__builtin_ctzll(left));
    }
}

static void follow_marks(struct hub *hub, const struct report *report, size_t depth)
{
    struct tidings tidings = {report, .depth = depth};
    enum report_scheme scheme = hub->settings.report_scheme;
    if (scheme == SCHEME_DYNAMIC)
        scheme = report_choose(report, depth, hub->titles.count);
    if (scheme == SCHEME_BS || hub->bulletin) {
        hub_unlock(hub);
        tidings.expanded = report_expand(report, depth); /* without memory, BB will do */
        hub_lock(hub);
    }
    drop_marked(hub, &tidings);
    pass_on(hub->bulletin, &tidings);
    hub->channel.scheme = tidings.expanded ? SCHEME_BS : SCHEME_BB;
    hub->channel.invalidated += tidings.dropped;
    free(tidings.expanded);
}

static void follow(struct hub *hub, const struct report *report, size_t length)
{
    struct channel *channel = &hub->channel;
    size_t depth;
    switch (report_judge(report, channel->parent.epoch, channel->parent.version, &depth)) {
    case REPORT_KEEP_ALL:
        break;
    case REPORT_DOUBT_ALL:
        channel->era++;
        bulletin_note_unknown(hub->bulletin);
        break;
    case REPORT_DROP_MARKED:
        follow_marks(hub, report, depth);
        break;
    }
    if (!channel->is_open) /* the link is back, so nothing need stand in for the parent */
        hub->origins->unresponsive = false;
    channel->parent = (struct report_place){report->epoch, report->version};
    channel->is_open = true;
    channel->heard_at = clock_now();
    channel->fault.text[0] = '\0';
    channel->reports++;
    channel->report_bytes += length;
}

bool control_take_report(struct hub *hub, const void *data, size_t length, struct failure *failure)
{
    struct report report;
    bool is_sound = report_decode(data, length, &report, failure);
    if (is_sound) {
        hub_lock(hub);
        follow(hub, &report, length);
        hub_unlock(hub);
    }
    report_free(&report);
    return is_sound || fail(failure, "its report is refused: %s", failure->text);
}

void control_miss_report(struct hub *hub, const struct failure *reason)
{
    hub_lock(hub);
    hub->channel.is_open = false;
    hub->channel.fault = *reason;
    hub->channel.missed_reports++;
    hub_unlock(hub);
}
