#include "stream/play.h"

#include "base/clock.h"
#include "stream/classing.h"
#include "stream/entry.h"
#include "stream/sizing.h"

#include <stdlib.h>

static uint64_t hash_of(const struct title *title, const char *client)
{
    return hub_hash(title->hub, client) ^ title->id;
}

static struct play *find(const struct title *title, const char *client)
{
    for (struct table_link *link = table_find(&title->hub->plays, hash_of(title, client)); link;
         link = table_find_next(link)) {
        struct play *play = CONTAINER_OF(link, struct play, by_viewer);
        if (play->title == title && strcmp(play->client, client) == 0)
            return play;
    }
    return NULL;
}

static void begin_scoring(struct play *play)
{
    struct title *title = play->title;
    if (title->entry)
        play->score = cache_play_begin(title->hub->cache, title->entry, clock_wall());
}

static void end_scoring(struct play *play)
{
    cache_play_end(play->title->hub->cache, play->score, clock_wall());
    play->score = NULL;
}

static struct play *begin(struct title *title, const char *client)
{
    struct play *play = calloc(1, sizeof *play);
    if (!play)
        return NULL;
    play->title = title_hold(title);
    play->began = clock_wall();
    memcpy(play->client, client, sizeof play->client);
    play->is_current = table_insert(&title->hub->plays, &play->by_viewer, hash_of(title, client));
    list_append(&title->plays, &play->in_title);
    play->is_first = !title->was_played;
    title->was_played = true;
    if (title->hub->classing)
        classing_note_play(title, client);
    if (title->hub->sizer)
        sizing_note_play(title);
    begin_scoring(play);
    title_rescored(title);
    title->hub->counters.plays += !(title->flags & TITLE_DERIVED);
    return play;
}

/* No more streams join it, and it ends with the last of those that it has. */
static void close_play(struct play *play)
{
    struct title *title = play->title;
    if (play->is_current)
        table_remove(&title->hub->plays, &play->by_viewer);
    play->is_current = false;
    if (play->streams > 0)
        return;
    end_scoring(play);
    list_remove(&play->in_title);
    list_remove(&play->in_idle);
    free(play);
    title_rescored(title);
    title_release(title);
}

static uint64_t bytes_in(const struct title *title)
{
    return title->course ? title->plan->file_size : title->size;
}

/* Whether a request ends this play, which may be NULL, and begins another. */
static bool starts_anew(const struct play *play, bool from_top)
{
    return play && from_top &&
           (play->readers_from_top > 0 || play->delivered >= bytes_in(play->title) / 2);
}

const struct play *play_under_way(const struct title *title, const char *client, bool from_top)
{
    const struct play *play = find(title, client);
    return starts_anew(play, from_top) ? NULL : play;
}

struct play *play_join(struct title *title, const char *client, bool from_top)
{
    struct play *play = find(title, client);
    if (starts_anew(play, from_top)) {
        close_play(play);
        play = NULL;
    }
    if (!play)
        play = begin(title, client);
    if (play) {
        play->streams++;
        list_remove(&play->in_idle);
    }
    return play;
}

void play_leave(struct play *play)
{
    struct title *title = play->title;
    if (--play->streams > 0)
        return;
    if (!play->is_current || title->retired || play->delivered == title->size) {
        close_play(play);
        return;
    }
    play->idle_since = clock_now();
    list_append(&title->hub->idle_plays, &play->in_idle);
    title_rescored(title);
}

void play_serve(struct play *play, struct extent bytes, bool from_cache)
{
    play->delivered += extent_length(bytes);
    if (play->score)
        cache_play_serve(play->title->hub->cache, play->score, bytes, from_cache, clock_wall());
}

bool play_is_eager(const struct play *play)
{
    return play->is_first && !entry_is_staged(play->title);
}

void plays_expire(struct hub *hub, double time)
{
    list_each_safe (struct play, play, &hub->idle_plays, in_idle) {
        if (play->idle_since >= time)
            return;
        close_play(play);
    }
}

void plays_begin_scoring(struct title *title)
{
    list_each (struct play, play, &title->plays, in_title)
        begin_scoring(play);
}

void plays_end_scoring(struct title *title)
{
    list_each (struct play, play, &title->plays, in_title)
        end_scoring(play);
}
