#include "media/clips/clips.h"

#include "base/units.h"
#include "media/child.h"

#include <gst/app/gstappsrc.h>
#include <gst/gst.h>
#include <stdio.h>
#include <stdlib.h>

enum { FRAME_RATE = 24, SAMPLE_RATE = 48000, PATIENCE = 120 };

/* What the child says. A struct failure follows NEWS_FAILED. */
enum news { NEWS_WORKING, NEWS_DONE, NEWS_FAILED };

static const struct {
    const char *extension, *muxer;
} formats[CLIP_COUNT] = {
    {"mp4", "mp4mux faststart=true"},
    {"mp4", "mp4mux"},
    {"mkv", "matroskamux"},
    {"ts", "mpegtsmux"},
};

struct clip_name clip_name(size_t number)
{
    struct clip_name name;
    snprintf(name.text, sizeof name.text, "%s.%s", scene_name(number), formats[number].extension);
    return name;
}

static bool tell(uint8_t news)
{
    return child_send(CHILD_SOCKET, &news, sizeof news);
}

static GstElement *build_pipeline(size_t number, unsigned seconds, const char *folder,
                                  struct failure *failure)
{
    char *description = g_strdup_printf(
        "appsrc name=pictures format=time ! video/x-raw,format=I420,width=%d,height=%d,"
        "framerate=%d/1,colorimetry=bt601 ! x264enc speed-preset=superfast pass=qual quantizer=27 "
        "bitrate=20000 key-int-max=%d ! h264parse ! queue ! %s name=muxer ! filesink name=file "
        "audiotestsrc wave=ticks volume=0.05 samplesperbuffer=%d num-buffers=%u ! "
        "audio/x-raw,rate=%d,channels=1 ! audioconvert ! voaacenc bitrate=32000 ! aacparse ! "
        "queue ! muxer.",
        SCENE_WIDTH, SCENE_HEIGHT, FRAME_RATE, 2 * FRAME_RATE, formats[number].muxer,
        SAMPLE_RATE / FRAME_RATE, seconds * FRAME_RATE, SAMPLE_RATE);
    GError *error = NULL;
    GstElement *pipeline =
        gst_parse_launch_full(description, NULL, GST_PARSE_FLAG_FATAL_ERRORS, &error);
    g_free(description);
    if (!pipeline) {
        failure_set(failure, "GStreamer: %s; 'tools/install-packages demo' installs its plug-ins",
                    error->message);
        g_error_free(error);
        return NULL;
    }
    char *path = g_build_filename(folder, clip_name(number).text, NULL);
    gst_child_proxy_set(GST_CHILD_PROXY(pipeline), "file::location", path, NULL);
    g_free(path);
    return pipeline;
}

struct filming {
    size_t scene;
    unsigned frame, seconds;
};

static void supply_picture(GstAppSrc *source, guint wanted, gpointer context)
{
    (void)wanted;
    struct filming *filming = context;
    if (filming->frame == filming->seconds * FRAME_RATE) {
        gst_app_src_end_of_stream(source);
        return;
    }
    uint8_t *picture = g_malloc(SCENE_BYTES);
    scene_draw(filming->scene, (double)filming->frame / FRAME_RATE, filming->seconds, picture);
    GstBuffer *buffer = gst_buffer_new_wrapped(picture, SCENE_BYTES);
    GST_BUFFER_PTS(buffer) = gst_util_uint64_scale(filming->frame, GST_SECOND, FRAME_RATE);
    GST_BUFFER_DURATION(buffer) = GST_SECOND / FRAME_RATE;
    gst_app_src_push_buffer(source, buffer);
    if (++filming->frame % FRAME_RATE == 0)
        tell(NEWS_WORKING);
}

static bool run_pipeline(GstElement *pipeline, struct failure *failure)
{
    GstBus *bus = gst_element_get_bus(pipeline);
    gst_element_set_state(pipeline, GST_STATE_PLAYING);
    GstMessage *message =
        gst_bus_timed_pop_filtered(bus, GST_CLOCK_TIME_NONE, GST_MESSAGE_EOS | GST_MESSAGE_ERROR);
    bool ended = GST_MESSAGE_TYPE(message) == GST_MESSAGE_EOS;
    if (!ended) {
        GError *error = NULL;
        gst_message_parse_error(message, &error, NULL);
        failure_set(failure, "GStreamer: %s", error->message);
        g_error_free(error);
    }
    gst_message_unref(message);
    gst_element_set_state(pipeline, GST_STATE_NULL);
    gst_object_unref(bus);
    return ended;
}

static bool make_clip(size_t number, unsigned seconds, const char *folder, struct failure *failure)
{
    GstElement *pipeline = build_pipeline(number, seconds, folder, failure);
    if (!pipeline)
        return false;
    struct filming filming = {.scene = number, .seconds = seconds};
    GstElement *source = gst_bin_get_by_name(GST_BIN(pipeline), "pictures");
    GstAppSrcCallbacks callbacks = {.need_data = supply_picture};
    gst_app_src_set_callbacks(GST_APP_SRC(source), &callbacks, &filming, NULL);
    bool made = run_pipeline(pipeline, failure);
    gst_object_unref(source);
    gst_object_unref(pipeline);
    return made;
}

int clips_child(int count, char **arguments)
{
    uint64_t seconds;
    if (!child_begin() || count != 2 || !units_parse_count(arguments[1], &seconds, NULL)) {
        fputs("weir: only weir itself runs " CLIPS_COMMAND "\n", stderr);
        return EXIT_FAILURE;
    }
    struct child_limits limits = {
        .cpu_seconds = 60 + 20 * seconds, .memory = 8 * GIB, .urgent = true};
    setenv("TMPDIR", arguments[0], true); /* so that a killed muxer leaves nothing elsewhere */
    struct failure failure = {0};
    bool made = (child_limit(&limits) || fail(&failure, "cannot set limits on the encoder")) &&
                (gst_init_check(NULL, NULL, NULL) || fail(&failure, "GStreamer does not start"));
    for (size_t number = 0; made && number < CLIP_COUNT; number++)
        made = make_clip(number, seconds, arguments[0], &failure);
    if (tell(made ? NEWS_DONE : NEWS_FAILED) && !made)
        child_send(CHILD_SOCKET, &failure, sizeof failure);
    _Exit(made ? EXIT_SUCCESS : EXIT_FAILURE); /* GStreamer never frees its registry */
}

static bool follow_child(int socket, bool (*go_on)(void), struct failure *failure)
{
    uint8_t news;
    struct failure reason;
    while (child_receive(socket, &news, sizeof news)) {
        if (news == NEWS_DONE)
            return true;
        if (news == NEWS_FAILED && child_receive(socket, &reason, sizeof reason))
            return fail(failure, "%.*s", (int)sizeof reason.text - 1, reason.text);
        if (!go_on())
            return fail(failure, "interrupted");
    }
    return fail(failure, "the encoder died, or was silent for %d s", PATIENCE);
}

bool clips_make(const char *folder, unsigned seconds, bool (*go_on)(void), struct failure *failure)
{
    char length[16];
    snprintf(length, sizeof length, "%u", seconds);
    struct child child;
    if (!child_start(&child, (const char *[]){CLIPS_COMMAND, folder, length, NULL}, PATIENCE,
                     failure))
        return false;
    bool made = follow_child(child.socket, go_on, failure);
    child_stop(&child);
    return made;
}
