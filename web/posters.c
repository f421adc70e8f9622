#include "web/posters.h"

#include "base/log.h"
#include "media/child.h"
#include "web/poster_child.h"
#include "web/title_copy.h"
#include "web/tls.h"

#include <curl/curl.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

enum {
    REMEMBERED = 256,
    FRAMES_AFTER_KEY = 8, /* some demuxers pass a frame on only when they have seen the next */
    FRAGMENT_START = 1024,
};
#define BEST_PLACE 0.25 /* of the play time: past the opening credits */

struct poster {
    uint64_t identity;
    struct text jpeg; /* empty if the frame gave none */
};

struct posters {
    pthread_mutex_t mutex;
    struct poster remembered[REMEMBERED];
    size_t made;
};

/* Held bytes, read through the port for players like any others. */
struct reader {
    const struct title_copy *title;
    CURL *curl;
};

static bool is_held(const struct title_copy *title, struct extent extent)
{
    return extents_bytes_within(&title->held, extent) == extent.end - extent.start;
}

/* The wholly held key frame that is nearest to `time`, or NULL. */
static const struct frame *choose_frame(const struct title_copy *title, double time)
{
    const struct frame *frames = title->table.frames, *best = NULL;
    for (const struct frame *frame = frames; frame < frames + title->table.count; frame++) {
        if (frame->key && frame->size &&
            (!best || fabs(frame->time - time) < fabs(best->time - time)) &&
            is_held(title, frame_extent(frame)))
            best = frame;
    }
    return best;
}

static struct extent run_from(const struct title_copy *title, const struct frame *key)
{
    const struct frame *end = title->table.frames + title->table.count, *last = key;
    while (last + 1 < end && last - key < FRAMES_AFTER_KEY && !last[1].key &&
           is_held(title, (struct extent){key->offset, frame_extent(last + 1).end}))
        last++;
    return (struct extent){key->offset, frame_extent(last).end};
}

/* A seek to this time lands on the key frame, though it is shown a little after it is decoded. */
static double middle_of_group(const struct frame_table *table, const struct frame *key)
{
    const struct frame *last = key;
    while (last + 1 < table->frames + table->count && !last[1].key)
        last++;
    return (key->time + frames_end_time(table, (size_t)(last - table->frames))) / 2;
}

static size_t on_data(char *data, size_t size, size_t count, void *context)
{
    struct text *bytes = context;
    text_append(bytes, data, size * count);
    return bytes->failed || bytes->length > POSTER_INPUT_MAX ? 0 : size * count;
}

/* Appends the extent and then its bytes, as the child takes them. */
static bool read_piece(const struct reader *reader, struct extent piece, struct text *out)
{
    char range[48];
    snprintf(range, sizeof range, "%ju-%ju", (uintmax_t)piece.start, (uintmax_t)piece.end - 1);
    text_append(out, &piece, sizeof piece);
    size_t before = out->length;
    curl_easy_setopt(reader->curl, CURLOPT_RANGE, range);
    curl_easy_setopt(reader->curl, CURLOPT_WRITEDATA, out);
    long status = 0;
    return curl_easy_perform(reader->curl) == CURLE_OK &&
           curl_easy_getinfo(reader->curl, CURLINFO_RESPONSE_CODE, &status) == CURLE_OK &&
           status == 206 && out->length - before == piece.end - piece.start;
}

static enum poster_route route_for(const char *format, const struct text *run)
{
    if (strcmp(format, "avi") == 0)
        return POSTER_SEEK_AVI;
    bool is_fragment = memmem(run->data, min_u64(run->length, FRAGMENT_START), "moof", 4);
    return strcmp(format, "mp4") == 0 && !is_fragment ? POSTER_SEEK_MP4 : POSTER_SPLICE;
}

/* The header, as far as the route needs it, with `run` in its place. */
static bool gather_pieces(const struct reader *reader, struct poster_order *order,
                          const struct frame *key, const struct text *run, struct text *pieces)
{
    const struct extents *header = &reader->title->header;
    size_t i = 0, count = min_u64(header->count, POSTER_PIECES_MAX - 2);
    bool read = true;
    for (; read && i < count && header->items[i].start < key->offset; i++)
        read = read_piece(reader, header->items[i], pieces);
    text_append(pieces, run->data, run->length);
    for (; read && i < count && order->route != POSTER_SPLICE; i++)
        read = read_piece(reader, header->items[i], pieces);
    /* A transport stream's tables may come only after the key frame, which is then sent again. */
    bool repeats = strcmp(reader->title->table.format, "mpegts") == 0;
    if (repeats)
        text_append(pieces, run->data, run->length);
    order->piece_count = i + 1 + repeats;
    return read && !pieces->failed;
}

static bool receive_picture(int socket, struct text *jpeg)
{
    uint32_t length;
    if (!child_receive(socket, &length, sizeof length) || length > POSTER_JPEG_MAX)
        return false;
    char *bytes = malloc(length + 1);
    bool received = bytes && child_receive(socket, bytes, length);
    if (received)
        text_append(jpeg, bytes, length);
    free(bytes);
    return received;
}

/* False if it is worth another try. A frame that kills the child is not. */
static bool decode(const struct poster_order *order, const struct text *pieces, const char *path,
                   struct text *jpeg)
{
    struct child child;
    struct failure failure;
    if (!child_start(&child, (const char *[]){POSTER_COMMAND, NULL}, POSTER_SECONDS_MAX,
                     &failure)) {
        log_warning("no poster for %s: %s", path, failure.text);
        return false;
    }
    if (!child_send(child.socket, order, sizeof *order) ||
        !child_send(child.socket, pieces->data, pieces->length) ||
        !receive_picture(child.socket, jpeg))
        log_info("no poster for %s: its decoder died or took too long", path);
    child_stop(&child);
    return !jpeg->failed;
}

/* A poster is known by its frame's bytes, so a replaced title cannot show its old one. */
static const struct poster *find_or_decode(struct posters *posters, const struct reader *reader,
                                           const struct frame *key, const struct text *run)
{
    uint64_t identity = XXH3_64bits(run->data, run->length);
    for (size_t i = 0; i < min_u64(posters->made, REMEMBERED); i++) {
        if (posters->remembered[i].identity == identity)
            return &posters->remembered[i];
    }
    const struct title_copy *title = reader->title;
    struct poster_order order = {
        .file_size = title->table.file_size,
        .route = route_for(title->table.format, run),
        .time = middle_of_group(&title->table, key),
    };
    struct text pieces = {0}, jpeg = {0};
    struct poster *poster = NULL;
    if (gather_pieces(reader, &order, key, run, &pieces) &&
        decode(&order, &pieces, title->path, &jpeg)) {
        poster = &posters->remembered[posters->made++ % REMEMBERED];
        text_free(&poster->jpeg);
        *poster = (struct poster){identity, jpeg};
    } else {
        text_free(&jpeg);
    }
    text_free(&pieces);
    return poster;
}

static void try_frame(struct posters *posters, const struct reader *reader, double time,
                      struct text *jpeg)
{
    const struct frame *key = choose_frame(reader->title, time);
    struct text run = {0};
    if (key && read_piece(reader, run_from(reader->title, key), &run)) {
        pthread_mutex_lock(&posters->mutex);
        const struct poster *poster = find_or_decode(posters, reader, key, &run);
        if (poster && poster->jpeg.length)
            text_append(jpeg, poster->jpeg.data, poster->jpeg.length);
        pthread_mutex_unlock(&posters->mutex);
    }
    text_free(&run);
}

void posters_make(struct posters *posters, const struct title_copy *title, const char *player_url,
                  struct text *jpeg)
{
    struct text url = {0};
    text_printf(&url, "%s%s", player_url, title->path);
    struct curl_slist peek = {"Weir-Peek: 1", NULL};
    struct curl_slist headers = {"Cache-Control: only-if-cached, max-stale", &peek};
    struct reader reader = {title, url.failed ? NULL : curl_easy_init()};
    if (reader.curl) {
        tls_pin(reader.curl, NULL, NULL); /* failing that, the usual check refuses */
        curl_easy_setopt(reader.curl, CURLOPT_URL, url.data);
        curl_easy_setopt(reader.curl, CURLOPT_PATH_AS_IS, 1L);
        curl_easy_setopt(reader.curl, CURLOPT_PROXY, "");
        curl_easy_setopt(reader.curl, CURLOPT_NOSIGNAL, 1L);
        curl_easy_setopt(reader.curl, CURLOPT_TIMEOUT, (long)POSTER_SECONDS_MAX);
        curl_easy_setopt(reader.curl, CURLOPT_HTTPHEADER, &headers);
        curl_easy_setopt(reader.curl, CURLOPT_WRITEFUNCTION, on_data);
        try_frame(posters, &reader, title->duration * BEST_PLACE, jpeg);
        if (jpeg->length == 0) /* fragments that name their own offset cannot be moved */
            try_frame(posters, &reader, 0, jpeg);
    }
    curl_easy_cleanup(reader.curl);
    text_free(&url);
}

struct posters *posters_create(void)
{
    struct posters *posters = calloc(1, sizeof *posters);
    if (posters)
        pthread_mutex_init(&posters->mutex, NULL);
    return posters;
}

void posters_destroy(struct posters *posters)
{
    for (size_t i = 0; posters && i < REMEMBERED; i++)
        text_free(&posters->remembered[i].jpeg);
    free(posters);
}
