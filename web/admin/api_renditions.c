/* What the transcoder offers, and what it is doing. */
#include "web/admin/handlers.h"
#include "web/admin/metrics.h"

#define FIELD(field)                                                                               \
    offsetof(struct transcode_report, field),                                                      \
        _Generic(((struct transcode_report *)0)->field, uint64_t                                   \
                 : true, double                                                                    \
                 : false)

// clang-format off
const struct transcode_figure transcode_figures[] = {
    {"workers", "transcode_workers", "Transcoding jobs that may run at once.", FIELD(workers)},
    {"running", "transcode_jobs_running", "Transcoding jobs at work.", FIELD(running)},
    {"queued", "transcode_jobs_queued", "Transcoding jobs that wait for a worker.", FIELD(queued)},
    {"speed", "transcode_speed_ratio", "Seconds of media made in a second of CPU, lately.",
     FIELD(speed)},
    {"held_bytes", "transcode_held_bytes", "Bytes of renditions in the cache.", FIELD(held_bytes)},
    {"segments", "transcode_segments_total", "Segments made.", FIELD(counters.segments)},
    {"media_seconds", "transcode_media_seconds_total", "Play time of the segments made.",
     FIELD(counters.media_seconds)},
    {"cpu_seconds", "transcode_cpu_seconds_total", "Processor time of all transcoding jobs.",
     FIELD(counters.cpu_seconds)},
    {"failures", "transcode_failures_total", "Transcoding jobs that failed.",
     FIELD(counters.failures)},
    {"retries", "transcode_retries_total", "Jobs begun again because their worker died.",
     FIELD(counters.retries)},
    {"merged", "transcode_merged_total", "Requests that waited for another's job.",
     FIELD(counters.merged)},
    {"refusals", "transcode_refusals_total", "Requests refused because of overload.",
     FIELD(counters.refusals)},
    {"fallbacks", "transcode_fallbacks_total", "Requests for auto that were sent to the source.",
     FIELD(counters.fallbacks)},
    {0},
};

static json_t *describe_profile(const struct profile *profile)
{
    return json_pack("{ss so so so}",
        "name", profile->name,
        "lines", json_count(profile->lines),
        "video_rate", json_count(profile->video_rate),
        "sound_rate", json_count(profile->sound_rate));
}

static json_t *describe_job(const struct transcode_job *job)
{
    return json_pack("{so ss so so sb}",
        "path", json_text(job->path),
        "profile", job->profile,
        "time", json_measure(job->time),
        "elapsed", json_measure(job->elapsed),
        "ahead", job->is_ahead);
}
// clang-format on

double transcode_figure_value(const struct transcode_figure *figure,
                              const struct transcode_report *report)
{
    const void *field = (const char *)report + figure->offset;
    return figure->is_count ? (double)*(const uint64_t *)field : *(const double *)field;
}

bool api_renditions(struct call *call)
{
    struct transcode_report report;
    transcoder_report(call->console->transcoder, &report);
    json_t *profiles = json_array(), *jobs = json_array();
    for (size_t i = 0; i < report.profiles.count; i++)
        json_array_append_new(profiles, describe_profile(&report.profiles.items[i]));
    for (size_t i = 0; i < report.running; i++)
        json_array_append_new(jobs, describe_job(&report.jobs[i]));
    json_t *reply = json_pack("{so so so}", "profiles", profiles, "jobs", jobs, "last_failure",
                              json_text(report.last_failure.text));
    for (const struct transcode_figure *figure = transcode_figures; figure->name; figure++) {
        double value = transcode_figure_value(figure, &report);
        json_object_set_new(reply, figure->name,
                            figure->is_count ? json_count((uint64_t)value) : json_measure(value));
    }
    return call_reply(call, reply);
}
