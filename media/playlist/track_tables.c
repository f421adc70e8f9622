#include "media/playlist/track_tables.h"

#include "media/playlist/client.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

enum { PROBES_MAX = 20000, PROBES_AT_ONCE = 4 };

/* Learning the sizes of a track's pieces. Each prober takes the next piece that nobody has. */
struct sizing {
    const struct playlist_track *track;
    uint64_t *sizes;
    atomic_size_t next;
    atomic_bool has_failed;
    struct failure *failure; /* written by the first to fail */
};

struct prober {
    struct sizing *sizing;
    struct playlist_client client;
    pthread_t thread;
    bool is_running;
};

static bool needs_probe(const struct playlist_piece *piece)
{
    return piece->range.end == UINT64_MAX;
}

static void find_sizes(struct sizing *sizing, struct playlist_client *client)
{
    for (size_t i; !sizing->has_failed && (i = sizing->next++) < sizing->track->piece_count;) {
        const struct playlist_piece *piece = &sizing->track->pieces[i];
        struct failure failure;
        sizing->sizes[i] = extent_length(piece->range);
        if (needs_probe(piece) &&
            !playlist_client_size(client, piece->url, &sizing->sizes[i], &failure) &&
            !atomic_exchange(&sizing->has_failed, true))
            *sizing->failure = failure;
    }
}

static void *run_prober(void *context)
{
    struct prober *prober = context;
    find_sizes(prober->sizing, &prober->client);
    return NULL;
}

static bool size_pieces(struct sizing *sizing, struct playlist_client *client)
{
    struct prober others[PROBES_AT_ONCE - 1];
    for (struct prober *prober = others; prober < others + COUNT_OF(others); prober++) {
        *prober = (struct prober){.sizing = sizing, .client = playlist_client_copy(client)};
        prober->is_running =
            prober->client.home && pthread_create(&prober->thread, NULL, run_prober, prober) == 0;
    }
    find_sizes(sizing, client);
    for (struct prober *prober = others; prober < others + COUNT_OF(others); prober++) {
        if (prober->is_running)
            pthread_join(prober->thread, NULL);
        playlist_client_close(&prober->client);
    }
    return !sizing->has_failed;
}

static bool tabulate(const struct playlist_track *track, const uint64_t *sizes,
                     struct frame_table *table, struct failure *failure)
{
    double time = 0;
    for (size_t i = 0; i < track->piece_count; i++) {
        struct frame segment = {table->file_size, time, (uint32_t)sizes[i], true};
        if (sizes[i] > UINT32_MAX)
            return fail(failure, "a segment is larger than 4 GiB");
        if (!track->pieces[i].is_init && !frames_append(table, segment))
            return fail(failure, "out of memory");
        table->file_size += sizes[i];
        time += track->pieces[i].duration;
        if (!track->pieces[i].is_init)
            table->last_duration = track->pieces[i].duration;
    }
    return table->count || fail(failure, "the playlist lists no segments yet");
}

static bool load_table(struct playlist_client *client, struct track_table *item,
                       struct failure *failure)
{
    const struct playlist_track *track = item->track;
    struct sizing sizing = {track, calloc(track->piece_count + 1, sizeof *sizing.sizes),
                            .failure = failure};
    bool loaded = (sizing.sizes || fail(failure, "out of memory")) &&
                  size_pieces(&sizing, client) &&
                  tabulate(track, sizing.sizes, &item->table, failure);
    free(sizing.sizes);
    return loaded;
}

static bool list_chosen(struct playlist_client *client, const char *choice,
                        struct track_tables *tables, struct failure *failure)
{
    struct playlist *playlist = &tables->playlist;
    bool chosen[PLAYLIST_TRACKS_MAX];
    size_t probes = 0;
    if (!playlist_choose(playlist, choice, chosen, failure))
        return false;
    for (unsigned kind = TRACK_WHOLE; kind <= TRACK_TEXT; kind++) {
        for (size_t i = 0; i < playlist->track_count; i++) {
            struct playlist_track *track = &playlist->tracks[i];
            if (!chosen[i] || track->kind != kind)
                continue;
            if (!playlist_client_complete(client, playlist, track, failure))
                return false;
            tables->items[tables->count++].track = track;
            for (size_t k = 0; remote_is_url(client->home) && k < track->piece_count; k++)
                probes += needs_probe(&track->pieces[k]);
            if (probes > PROBES_MAX)
                return fail(failure,
                            "it would take over %d requests to learn its segments' sizes; "
                            "give a local copy",
                            PROBES_MAX);
        }
    }
    return true;
}

bool track_tables_load(const char *place, const char *choice, struct track_tables *tables,
                       struct text *notes, struct failure *failure)
{
    struct playlist_client client = {0};
    *tables = (struct track_tables){0};
    bool loaded = playlist_client_load(&client, place, &tables->playlist, failure) &&
                  list_chosen(&client, choice, tables, failure);
    for (size_t i = 0; loaded && i < tables->count; i++) {
        struct frame_table *table = &tables->items[i].table;
        snprintf(table->format, sizeof table->format, "%s",
                 tables->playlist.format == PLAYLIST_HLS ? "hls" : "dash");
        loaded = load_table(&client, &tables->items[i], failure);
    }
    if (loaded && tables->playlist.is_live)
        text_append_string(notes, "the stream is live, and this is just its present window\n");
    playlist_client_close(&client);
    return loaded || fail(failure, "%.200s: %s", place, failure->text);
}

void track_tables_free(struct track_tables *tables)
{
    while (tables->count)
        frames_free(&tables->items[--tables->count].table);
    playlist_free(&tables->playlist);
}
