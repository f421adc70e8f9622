#include "media/transcode/worker.h"

#include <string.h>

const char *encoder_find_missing(bool should_load, const char **package)
{
    static const char *const needs[][2] = {
        {"capsfilter", "libgstreamer1.0-0"},
        {"appsrc", "gstreamer1.0-plugins-base"},
        {"videoconvertscale", "gstreamer1.0-plugins-base"},
        {"audioconvert", "gstreamer1.0-plugins-base"},
        {"audioresample", "gstreamer1.0-plugins-base"},
        {"videoflip", "gstreamer1.0-plugins-good"},
        {"x264enc", "gstreamer1.0-plugins-ugly"},
        {"avenc_aac", "gstreamer1.0-libav"},
    };
    for (size_t i = 0; i < COUNT_OF(needs); i++) {
        *package = needs[i][1];
        GstElementFactory *factory = gst_element_factory_find(needs[i][0]);
        /* An element may read its presets, or probe the machine, when the first is made. */
        if (!factory || (should_load && !gst_element_factory_create(factory, NULL)))
            return needs[i][0];
    }
    return NULL;
}

static GstBusSyncReply fail_on_error(GstBus *bus, GstMessage *message, gpointer context)
{
    (void)bus, (void)context;
    if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR) {
        GError *error;
        gst_message_parse_error(message, &error, NULL);
        worker_fail("GStreamer's %s failed: %s", GST_MESSAGE_SRC_NAME(message), error->message);
    }
    return GST_BUS_DROP;
}

void encoder_open(struct encoder *encoder, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *middle = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    char *description = g_strdup_printf(
        "appsrc name=in format=time block=true ! %s ! appsink name=out sync=false", middle);
    GError *error = NULL;
    GstElement *pipeline =
        gst_parse_launch_full(description, NULL, GST_PARSE_FLAG_FATAL_ERRORS, &error);
    if (!pipeline)
        worker_fail("GStreamer failed: %s", error->message);
    gst_bus_set_sync_handler(gst_element_get_bus(pipeline), fail_on_error, NULL, NULL);
    encoder->in = GST_APP_SRC(gst_bin_get_by_name(GST_BIN(pipeline), "in"));
    encoder->out = GST_APP_SINK(gst_bin_get_by_name(GST_BIN(pipeline), "out"));
    gst_element_set_state(pipeline, GST_STATE_PLAYING);
}

void encoder_push(struct encoder *encoder, GstBuffer *buffer, GstCaps *caps)
{
    gst_app_src_set_caps(encoder->in, caps);
    gst_caps_unref(caps);
    gst_app_src_push_buffer(encoder->in, buffer);
}

AVPacket *encoder_pull(struct encoder *encoder)
{
    if (encoder->in)
        gst_app_src_end_of_stream(encoder->in);
    encoder->in = NULL;
    GstSample *sample = gst_app_sink_pull_sample(encoder->out);
    if (!sample)
        return NULL;
    GstBuffer *buffer = gst_sample_get_buffer(sample);
    AVPacket *packet = worker_need(av_packet_alloc());
    worker_check(av_new_packet(packet, (int)gst_buffer_get_size(buffer)), "encoding");
    gst_buffer_extract(buffer, 0, packet->data, (gsize)packet->size);
    guint64 time =
        gst_segment_to_running_time(gst_sample_get_segment(sample), GST_FORMAT_TIME, buffer->pts);
    packet->pts = av_rescale((int64_t)time, TICKS, GST_SECOND);
    packet->flags =
        GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_DELTA_UNIT) ? 0 : AV_PKT_FLAG_KEY;
    gst_sample_unref(sample);
    return packet;
}
