/* The poster's process. GStreamer's plug-ins are loaded first, and the file's bytes are looked at
 * only once the process can open nothing more. It ends as soon as it has answered, and so frees
 * nothing. */
#include "web/poster_child.h"

#include "media/child.h"

#include <gst/app/app.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MEMORY_MAX (2 * GIB)
#define PATIENCE (GST_SECOND * POSTER_SECONDS_MAX / 2)

struct piece {
    struct extent place;
    uint8_t *bytes;
};

/* The file, with zeros for what is in no piece. */
struct sparse_file {
    struct poster_order order;
    struct piece pieces[POSTER_PIECES_MAX];
    _Atomic uint64_t position;
};

static void load_plugins(void)
{
    static const char *const names[] = {
        "coreelements",
        "app",
        "playback",
        "typefindfunctions",
        "videoconvertscale",
        "isomp4",
        "matroska",
        "mpegtsdemux",
        "mpegpsdemux",
        "videoparsersbad",
        "flv",
        "avi",
        "ogg",
        "theora",
        "vpx",
        "libav",
        "aom",
        "jpeg",
    };
    for (size_t i = 0; i < COUNT_OF(names); i++)
        gst_plugin_load_by_name(names[i]);
}

static bool receive_file(struct sparse_file *file)
{
    if (!child_receive(CHILD_SOCKET, &file->order, sizeof file->order))
        return false;
    for (struct piece *piece = file->pieces; piece < file->pieces + file->order.piece_count;
         piece++) {
        if (!child_receive(CHILD_SOCKET, &piece->place, sizeof piece->place))
            return false;
        piece->bytes = g_malloc(piece->place.end - piece->place.start);
        if (!child_receive(CHILD_SOCKET, piece->bytes, piece->place.end - piece->place.start))
            return false;
    }
    return true;
}

static void supply(GstAppSrc *source, guint wanted, gpointer context)
{
    struct sparse_file *file = context;
    uint64_t start = file->position;
    uint64_t end = min_u64(start + min_u64(wanted, POSTER_INPUT_MAX), file->order.file_size);
    if (start >= end) {
        gst_app_src_end_of_stream(source);
        return;
    }
    uint8_t *bytes = g_malloc0(end - start);
    for (size_t i = 0; i < file->order.piece_count; i++) {
        const struct piece *piece = &file->pieces[i];
        uint64_t from = max_u64(start, piece->place.start), to = min_u64(end, piece->place.end);
        if (from < to)
            memcpy(bytes + (from - start), piece->bytes + (from - piece->place.start), to - from);
    }
    file->position = end;
    gst_app_src_push_buffer(source, gst_buffer_new_wrapped(bytes, end - start));
}

static gboolean seek(GstAppSrc *source, guint64 offset, gpointer context)
{
    (void)source;
    struct sparse_file *file = context;
    file->position = offset;
    return TRUE;
}

struct pipeline {
    GstElement *whole;
    GstAppSrc *source;
    GstAppSink *sink;
};

/* A sink drops what lies before the time that was sought, and the key frame may. */
static GstPadProbeReturn erase_times(GstPad *pad, GstPadProbeInfo *probe, gpointer context)
{
    (void)pad, (void)context;
    GstBuffer *buffer = probe->data = gst_buffer_make_writable(probe->data);
    buffer->pts = buffer->dts = GST_CLOCK_TIME_NONE;
    return GST_PAD_PROBE_OK;
}

static bool build(struct pipeline *pipeline, const char *middle)
{
    char *description = g_strdup_printf("appsrc name=source ! %s ! appsink name=sink", middle);
    pipeline->whole = gst_parse_launch_full(description, NULL, GST_PARSE_FLAG_FATAL_ERRORS, NULL);
    if (!pipeline->whole)
        return false;
    pipeline->source = GST_APP_SRC(gst_bin_get_by_name(GST_BIN(pipeline->whole), "source"));
    pipeline->sink = GST_APP_SINK(gst_bin_get_by_name(GST_BIN(pipeline->whole), "sink"));
    gst_pad_add_probe(gst_element_get_static_pad(GST_ELEMENT(pipeline->sink), "sink"),
                      GST_PAD_PROBE_TYPE_BUFFER, erase_times, NULL, NULL);
    return true;
}

/* The first sample to reach the sink, or NULL at the first error. */
static GstSample *await_sample(const struct pipeline *pipeline)
{
    GstMessage *message = gst_bus_timed_pop_filtered(gst_element_get_bus(pipeline->whole), PATIENCE,
                                                     GST_MESSAGE_ASYNC_DONE | GST_MESSAGE_ERROR);
    return message ? gst_app_sink_try_pull_preroll(pipeline->sink, 0) : NULL;
}

/* The key frame's time is one of the track's own, which an MP4's edit list would shift. */
static void hide_edit_lists(const struct piece *piece)
{
    uint8_t *at = piece->bytes, *end = at + (piece->place.end - piece->place.start);
    for (; (at = memmem(at, (size_t)(end - at), "edts", 4)); at += 4) {
        if (end - at >= 12 && memcmp(at + 8, "elst", 4) == 0)
            memcpy(at, (uint8_t[]){'f', 'r', 'e', 'e'}, 4);
    }
}

static GstSample *seek_key_frame(struct sparse_file *file)
{
    for (size_t i = 0; i < file->order.piece_count; i++)
        hide_edit_lists(&file->pieces[i]);
    struct pipeline pipeline;
    if (!build(&pipeline, file->order.route == POSTER_SEEK_MP4 ? "qtdemux name=d d.video_0"
                                                               : "avidemux name=d d.video_0"))
        return NULL;
    gst_app_src_set_stream_type(pipeline.source, GST_APP_STREAM_TYPE_RANDOM_ACCESS);
    gst_app_src_set_size(pipeline.source, (gint64)file->order.file_size);
    GstAppSrcCallbacks callbacks = {.need_data = supply, .seek_data = seek};
    gst_app_src_set_callbacks(pipeline.source, &callbacks, file, NULL);
    gst_element_set_state(pipeline.whole, GST_STATE_PAUSED);
    GstSeekFlags flags = GST_SEEK_FLAG_FLUSH | GST_SEEK_FLAG_KEY_UNIT | GST_SEEK_FLAG_SNAP_BEFORE;
    bool sought =
        await_sample(&pipeline) && gst_element_seek_simple(pipeline.whole, GST_FORMAT_TIME, flags,
                                                           (gint64)(file->order.time * GST_SECOND));
    return sought ? await_sample(&pipeline) : NULL;
}

static bool feed_key_frame(struct sparse_file *file, GstAppSrc *source)
{
    GstSample *frame = seek_key_frame(file);
    if (!frame || GST_BUFFER_FLAG_IS_SET(gst_sample_get_buffer(frame), GST_BUFFER_FLAG_DELTA_UNIT))
        return false;
    g_object_set(source, "format", GST_FORMAT_TIME, "caps", gst_sample_get_caps(frame), NULL);
    gst_app_src_push_buffer(source, gst_buffer_ref(gst_sample_get_buffer(frame)));
    return true;
}

static void feed_pieces(const struct sparse_file *file, GstAppSrc *source)
{
    for (size_t i = 0; i < file->order.piece_count; i++) {
        const struct piece *piece = &file->pieces[i];
        gst_app_src_push_buffer(
            source, gst_buffer_new_wrapped(piece->bytes, piece->place.end - piece->place.start));
    }
}

/* By way of RGB, or video's narrow range of levels would stay and look pale in a JPEG. */
static GstSample *make_picture(struct sparse_file *file)
{
    struct pipeline pipeline;
    if (!build(&pipeline, "decodebin ! "
                          "videoconvertscale ! video/x-raw,format=RGB,width=640,height=[16,1280],"
                          "pixel-aspect-ratio=1/1 ! jpegenc quality=75"))
        return NULL;
    gst_element_set_state(pipeline.whole, GST_STATE_PAUSED);
    if (file->order.route == POSTER_SPLICE)
        feed_pieces(file, pipeline.source);
    else if (!feed_key_frame(file, pipeline.source))
        return NULL;
    gst_app_src_end_of_stream(pipeline.source);
    return await_sample(&pipeline);
}

int poster_child(int count, char **arguments)
{
    (void)count, (void)arguments;
    if (!child_begin()) {
        fputs("weir: only weir itself runs " POSTER_COMMAND "\n", stderr);
        return EXIT_FAILURE;
    }
    static struct sparse_file file;
    struct child_limits limits = {.cpu_seconds = POSTER_SECONDS_MAX, .memory = MEMORY_MAX};
    setenv("ORC_CODE", "backup", 1); /* its compiler wants a file to map */
    if (!child_limit(&limits) || !gst_init_check(NULL, NULL, NULL))
        _Exit(EXIT_FAILURE);
    load_plugins();
    child_seal_with_threads();

    GstSample *picture = receive_file(&file) ? make_picture(&file) : NULL;
    GstMapInfo jpeg = {0};
    if (picture)
        gst_buffer_map(gst_sample_get_buffer(picture), &jpeg, GST_MAP_READ);
    uint32_t length = (uint32_t)jpeg.size;
    if (child_send(CHILD_SOCKET, &length, sizeof length))
        child_send(CHILD_SOCKET, jpeg.data, length);
    _Exit(EXIT_SUCCESS);
}
