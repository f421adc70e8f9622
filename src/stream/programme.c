#include "stream/programme.h"

#include "stream/atlas.h"
#include "stream/examine.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define PROGRAMMES_MEMORY_MAX (64 * MIB)
#define UNREAD_LIFETIME 0.5     /* it may turn out to be live */
#define UNREADABLE_LIFETIME 2.0 /* it may be a live one, caught while it was being written */

static uint64_t memory_of(const struct programme *programme)
{
    enum { TRACK_MEMORY = 512 };
    return programme->length + TRACK_MEMORY * (programme->playlist.track_count + 1);
}

void programme_free(struct programme *programme)
{
    if (!programme)
        return;
    if (programme->title) {
        programme->title->hub->programme_memory -= memory_of(programme);
        programme->title->programme = NULL;
    }
    for (size_t i = 0; programme->leads && i < programme->playlist.track_count; i++)
        free(programme->leads[i].target);
    list_remove(&programme->in_hub);
    playlist_free(&programme->playlist);
    blob_release(programme->text);
    free(programme->leads);
    free(programme);
}

const struct kinship *programme_kinship(const struct hub *hub, const char *key)
{
    uint64_t hash = hub_hash(hub, key);
    const struct kinship *kinship = &hub->kinships[hash % KINSHIP_SLOTS];
    return kinship->master && kinship->playlist == hash ? kinship : NULL;
}

static void note_kinship(const struct title *master, const struct playlist_track *track,
                         const char *target)
{
    struct hub *hub = master->hub;
    struct text key = {0};
    if (request_key_of(hub, target, &key)) {
        uint64_t hash = hub_hash(hub, key.data);
        struct kinship *kinship = &hub->kinships[hash % KINSHIP_SLOTS];
        free(kinship->master);
        *kinship = (struct kinship){hash, strdup(master->key), track->kind, track->bandwidth};
    }
    text_free(&key);
}

/* A player is about to follow its leads. False if one has been forgotten. */
static bool refresh(struct programme *programme)
{
    struct hub *hub = programme->title->hub;
    list_append(&hub->programmes, &programme->in_hub);
    for (size_t i = 0; programme->leads && i < programme->playlist.track_count; i++) {
        const struct programme_lead *lead = &programme->leads[i];
        if (lead->target)
            note_kinship(programme->title, &programme->playlist.tracks[i], lead->target);
        if (lead->course && !programme->playlist.is_live && !atlas_recall(hub, lead->course))
            return false;
    }
    return true;
}

void programme_install(struct title *title, struct programme *programme)
{
    struct hub *hub = title->hub;
    programme_free(title->programme);
    list_each_safe (struct programme, old, &hub->programmes, in_hub) {
        if (hub->programme_memory + memory_of(programme) <= PROGRAMMES_MEMORY_MAX)
            break;
        programme_free(old);
    }
    title->programme = programme;
    programme->title = title;
    hub->programme_memory += memory_of(programme);
    refresh(programme);
}

bool programme_is_ready(struct title *title, struct request *request)
{
    if (title->programme && refresh(title->programme))
        return true;
    examine_send_scout(title, request);
    return false;
}

bool programme_is_live(const struct title *title)
{
    return title->programme && title->programme->playlist.is_live;
}

static double live_lifetime(const struct programme *programme)
{
    return programme->playlist.target_duration / 2;
}

void programme_limit_freshness(const struct title *title, struct freshness *freshness)
{
    const struct programme *programme = title->programme;
    if (!(title->flags & TITLE_PLAYLIST) || (title->flags & TITLE_FINAL))
        return;
    double most = !programme               ? UNREAD_LIFETIME
                  : programme->is_readable ? live_lifetime(programme)
                                           : UNREADABLE_LIFETIME;
    bool is_left_to_us = !freshness->is_explicit && programme_is_live(title);
    freshness->lifetime = is_left_to_us ? most : fmin(freshness->lifetime, most);
    freshness->while_revalidate = -1;
    freshness->immutable = false;
}

/* A player's own cache must not keep it for long either, or be told that it has not changed. */
static bool describe_as_live(const struct programme *programme, const struct head *head,
                             struct fields *fields)
{
    static const char *const names[] = {"Expires", "CDN-Cache-Control", "Last-Modified", "ETag"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        fields_remove(fields, names[i]);
    if (head->freshness.no_cache || fields_list_has(fields, "Cache-Control", "no-store"))
        return true;
    double lifetime = live_lifetime(programme);
    if (head->freshness.is_explicit)
        lifetime = fmin(lifetime, head->freshness.lifetime);
    char value[48];
    snprintf(value, sizeof value, "%smax-age=%.0f",
             fields_list_has(fields, "Cache-Control", "private") ? "private, " : "",
             floor(lifetime));
    return fields_set(fields, "Cache-Control", value);
}

static bool describe_as_rewritten(const struct programme *programme, struct fields *fields)
{
    static const char *const names[] = {"Content-Range", "Content-MD5", "Content-Digest",
                                        "Repr-Digest"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        fields_remove(fields, names[i]);
    char tag[32];
    snprintf(tag, sizeof tag, "\"weir-%016" PRIx64 "\"", programme->text_digest);
    return fields_set(fields, "ETag", tag);
}

static struct head *make_head(const struct programme *programme, const struct head *head,
                              bool is_rewritten)
{
    struct fields fields = {0};
    bool is_made = fields_copy(&fields, &head->fields) &&
                   (!is_rewritten || describe_as_rewritten(programme, &fields)) &&
                   (!programme->playlist.is_live || describe_as_live(programme, head, &fields));
    struct head *made = is_made ? head_create(is_rewritten ? 200 : head->status, &fields,
                                              head->asked, head->answered, 0)
                                : NULL;
    fields_free(&fields);
    if (made)
        made->freshness = head->freshness;
    return made;
}

void programme_apply(struct stream *stream)
{
    const struct title *title = stream->title;
    const struct programme *programme = title->programme;
    struct reply *reply = &stream->reply;
    stream->has_programme = true;
    bool is_rewritten = programme && programme->text &&
                        !fields_list_has(&reply->head->fields, "Cache-Control", "no-transform");
    struct head *head = is_rewritten || programme_is_live(title)
                            ? make_head(programme, reply->head, is_rewritten)
                            : NULL;
    if (!head)
        return;
    programme_limit_freshness(title, &head->freshness);
    head_release(reply->head);
    reply->head = head;
    reply_compose(reply, stream->request, head, is_rewritten ? programme->length : title->size);
    if (is_rewritten) {
        walk_stand_down(stream);
        stream->substitute = blob_hold(programme->text);
    }
    if (reply->has_body)
        walk_seek(stream, reply->ranges.items[0]);
}
