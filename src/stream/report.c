/* What an admin sees of the running cache. */
#include "stream/control.h"

#include "base/clock.h"
#include "stream/atlas.h"
#include "stream/entry.h"
#include "stream/escort.h"
#include "stream/job.h"
#include "stream/library.h"
#include "stream/planner.h"

static uint64_t bits_per_second(const struct meter *meter, double now)
{
    return (uint64_t)(8 * meter_rate(meter, now));
}

static void report_origin(const struct hub *hub, const struct origin *origin, double now,
                          struct origin_report *report)
{
    *report = (struct origin_report){
        .cutoff = hub_cutoff(hub, origin),
        .link = origin->link.rate,
        .rate = bits_per_second(&origin->meter, now),
        .bytes = origin->bytes,
        .latency = origin_latency(origin),
        .single_range = origin->multirange == MULTIRANGE_NO,
        .failing = origin->failing,
    };
    memcpy(report->name, origin->settings.name, sizeof report->name);
}

static uint64_t count_pending_writes(const struct hub *hub)
{
    uint64_t count = hub->dirty_count + hub->batch_count;
    list_each (struct buffer, buffer, &hub->buffers, in_hub)
        count += buffer->fresh.count && buffer->window->title->entry;
    return max_u64(count, hub_has_unsaved_work(hub));
}

void control_status(struct hub *hub, struct status_report *report)
{
    hub_lock(hub);
    double now = clock_now();
    *report = (struct status_report){
        .uptime = now - hub->started,
        .counters = hub->counters,
        .usage = cache_usage(hub->cache),
        .disk_bytes = hub->disk_bytes,
        .buffer_bytes = hub->buffer_bytes,
        .titles = hub->titles.count - hub->member_count - hub->derived.count,
        .streams = hub->stream_count,
        .origin_rate = bits_per_second(&hub->meter, now),
        .replan_total = hub->replan_total,
        .replan_done = hub->replan_done,
        .jobs = jobs_unfinished(hub),
        .pending_writes = count_pending_writes(hub),
        .disk_fault = hub->disk_fault,
        .origin_count = hub->origin_count,
    };
    for (size_t i = 0; i < hub->origin_count; i++)
        report_origin(hub, &hub->origins[i], now, &report->origins[i]);
    hub_unlock(hub);
}

static enum title_state state_of(const struct title *title)
{
    if (title->indexing)
        return TITLE_INDEXING;
    if (!title->plan)
        return TITLE_PLAIN;
    return entry_is_staged(title) ? TITLE_STAGED : TITLE_PARTIAL;
}

static const char *reason_of(const struct title *title)
{
    if (title->plan || title->indexing)
        return "";
    if (title->reason)
        return title->reason;
    if (atlas_is_live_part(title->hub, title->key))
        return "it is a segment of a live stream";
    return title->size ? "its first bytes have not been asked for" : "it is empty";
}

static bool is_reader(const struct stream *stream)
{
    return stream->role == ROLE_PLAYER && !stream->is_resting;
}

struct title_visit {
    title_visitor *visit;
    void *context;
    bool is_in_full;
};

/* An HLS rendition goes by the path of its playlist, which it then stands for. */
static struct title *first_rendition_at(const struct hub *hub, const char *key)
{
    struct text name = {0};
    text_printf(&name, "%s#", key);
    struct title *title = library_first(hub, text_string(&name));
    text_free(&name);
    return title;
}

static void append_path(struct text *path, const struct title *title)
{
    size_t length = strlen(title->key);
    text_append(path, title->key, length - (title->key[length - 1] == '#'));
}

static uint64_t count_readers(const struct title *title)
{
    uint64_t count = 0;
    list_each (struct stream, stream, &title->streams, in_title)
        count += is_reader(stream);
    list_each (struct escort, escort, &title->escorts, in_rendition)
        count += !escort->is_paused;
    return count;
}

/* Shows a rendition with its segments end to end. */
static void visit_rendition(const struct title *title, const struct title_visit *visit,
                            struct title_report *report)
{
    struct text path = {0};
    struct extents held = {0};
    append_path(&path, title);
    report->path = text_string(&path);
    report->size = title->plan->file_size;
    report->kind = title->course->kind;
    report->extents =
        visit->is_in_full && course_gather_extents(title->course, report->extents, &held)
            ? &held
            : &(struct extents){0};
    visit->visit(visit->context, report);
    text_free(&path);
    extents_free(&held);
}

static void report_title(struct title *title, void *context)
{
    const struct title_visit *visit = context;
    if (!title->entry || title->rendition || (title->flags & TITLE_DERIVED) ||
        ((title->flags & TITLE_PLAYLIST) && first_rendition_at(title->hub, title->key)))
        return;
    struct title_report report = {
        .path = title->key,
        .format = title->format,
        .reason = reason_of(title),
        .state = state_of(title),
        .size = title->size,
        .held = cache_title_usage(title->entry),
        .plan = title->plan,
        .extents = cache_held(title->entry),
        .value = cache_title_value(title->hub->cache, title->entry, clock_wall()),
        .last_used = title->last_used,
        .readers = count_readers(title),
    };
    if (title->course && title->plan)
        visit_rendition(title, visit, &report);
    else
        visit->visit(visit->context, &report);
}

static struct title *first_at(struct hub *hub, const char *path)
{
    struct text key = {0};
    struct title *title = NULL;
    if (request_key_of(hub, path, &key) && !(title = first_rendition_at(hub, key.data)))
        title = library_first(hub, key.data);
    text_free(&key);
    return title;
}

void control_each_title(struct hub *hub, const char *path, title_visitor *visit, void *context)
{
    struct title_visit title_visit = {visit, context, path};
    hub_lock(hub);
    if (!path)
        library_each(hub, report_title, &title_visit);
    for (struct title *title = path ? first_at(hub, path) : NULL; title;
         title = library_next(title))
        report_title(title, &title_visit);
    hub_unlock(hub);
}

bool control_frames(struct hub *hub, const char *path, struct frame_table *table)
{
    hub_lock(hub);
    struct title *title = first_at(hub, path);
    while (title && !title->plan)
        title = library_next(title);
    bool is_read = title && planner_read_frames(title_hold(title), table);
    title_release(title);
    hub_unlock(hub);
    return is_read;
}

static struct stream_report report_stream(const struct stream *stream, double now)
{
    const struct title *title = stream->title;
    uint64_t position = stream->range.start;
    struct stream_report report = {
        .path = title->key,
        .client = stream->request->client,
        .position = position,
        .rate = bits_per_second(&stream->meter, now),
        .paced = stream->is_paced,
        .waiting = stream->is_waiting,
    };
    if (stream->escort) {
        const struct escort *escort = stream->escort;
        const struct stretch *stretches = escort->play->title->course->stretches;
        size_t ready = escort->leg_count ? escort->legs[0].stretch : max_u64(escort->next, 1) - 1;
        report.time = stretches[escort->at].time;
        report.ahead = fmax(0, stretches[ready].time - report.time);
    } else if (title->plan) {
        struct extent gap =
            extents_first_gap(&title->present, (struct extent){position, title->size});
        report.time = plan_time_at(title->plan, position);
        report.ahead = plan_time_at(title->plan, gap.start) - report.time;
    }
    return report;
}

void control_each_stream(struct hub *hub, stream_visitor *visit, void *context)
{
    hub_lock(hub);
    double now = clock_now();
    list_each (struct stream, stream, &hub->readers, in_readers) {
        if (!stream->title || !stream->reply.has_body)
            continue;
        struct stream_report report = report_stream(stream, now);
        visit(context, &report);
    }
    hub_unlock(hub);
}

void control_each_job(struct hub *hub, job_visitor *visit, void *context)
{
    hub_lock(hub);
    jobs_each(hub, visit, context);
    hub_unlock(hub);
}

void control_visit_job(struct hub *hub, uint64_t id, job_visitor *visit, void *context)
{
    hub_lock(hub);
    jobs_visit(hub, id, visit, context);
    hub_unlock(hub);
}
