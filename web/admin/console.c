#include "web/admin/console.h"

static bool start_advice(struct console *console, struct failure *failure)
{
    console->curve = curve_create(console->hub, console->live);
    console->plays = recent_plays_create();
    if (!console->curve || !console->plays)
        return fail(failure, "out of memory");
    console->adviser = adviser_start(console->hub, console->live, console->plays, failure);
    if (!console->adviser)
        return false;
    console->curve_report = slow_report_start(curve_make, console->curve, failure);
    console->advice_report = slow_report_start(adviser_advise, console->adviser, failure);
    return console->curve_report && console->advice_report;
}

static bool start_services(struct console *console, const struct settings *settings,
                           struct failure *failure)
{
    console->desk = desk_start(console->hub, settings->cache_dir, failure);
    if (!console->desk ||
        !token_read_file(&console->report_token, "report-token-file", settings->report_token_file,
                         failure) ||
        !token_read_file(&console->publisher_token, "publisher-token-file",
                         settings->publisher_token_file, failure))
        return false;
    if (settings->parent[0])
        console->poller = parent_poller_start(console->hub, settings, failure);
    return console->poller || !settings->parent[0];
}

bool console_start(struct console *console, struct failure *failure)
{
    pthread_mutex_init(&console->clips_mutex, NULL);
    console->clips = json_array();
    const struct settings *settings = live_settings_lock(console->live);
    console->changes = changes_open(settings->cache_dir);
    bool has_services = start_services(console, settings, failure);
    live_settings_unlock(console->live);
    if (!has_services)
        return false;
    console->posters = posters_create();
    if (!console->clips || !console->changes || !console->posters)
        return fail(failure, "out of memory");
    live_settings_attach(console->live, console->hub, console->changes);

    console->stage_queue = stage_queue_start(console->hub, console->live, failure);
    console->history = history_start(console->hub, failure);
    return console->stage_queue && console->history && start_advice(console, failure);
}

void console_stop(struct console *console)
{
    slow_report_stop(console->advice_report);
    slow_report_stop(console->curve_report);
    adviser_stop(console->adviser);
    recent_plays_destroy(console->plays);
    curve_destroy(console->curve);
    posters_destroy(console->posters);
    history_stop(console->history);
    parent_poller_stop(console->poller);
    desk_stop(console->desk);
    stage_queue_stop(console->stage_queue);
    changes_close(console->changes);
    json_decref(console->clips);
}

void console_observe(void *context, const struct access_record *record)
{
    struct console *console = context;
    access_log_add(console->access_log, record);
    recent_plays_observe(console->plays, record);
    desk_observe(console->desk, record);
}

void console_settings_changed(struct console *console)
{
    slow_report_expire(console->curve_report);
    slow_report_expire(console->advice_report);
}

void console_add_clip(struct console *console, const char *path, const char *direct_url)
{
    pthread_mutex_lock(&console->clips_mutex);
    json_array_append_new(console->clips, json_pack("{so so}", "path", json_text(path),
                                                    "direct_url", json_text(direct_url)));
    pthread_mutex_unlock(&console->clips_mutex);
}

json_t *console_clips(struct console *console)
{
    pthread_mutex_lock(&console->clips_mutex);
    json_t *clips = json_deep_copy(console->clips);
    pthread_mutex_unlock(&console->clips_mutex);
    return clips;
}
