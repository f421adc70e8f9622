#include "web/console.h"

static bool start_surveys(struct console *console, struct failure *failure)
{
    console->curve = curve_create(console->hub, console->tuning);
    console->plays = plays_create();
    if (!console->curve || !console->plays)
        return fail(failure, "out of memory");
    console->adviser = adviser_start(console->hub, console->tuning, console->plays, failure);
    if (!console->adviser)
        return false;
    console->curve_survey = survey_start(curve_make, console->curve, failure);
    console->advice_survey = survey_start(adviser_advise, console->adviser, failure);
    return console->curve_survey && console->advice_survey;
}

static bool read_token(struct token *token, const char *name, const char *file,
                       struct failure *failure)
{
    return !*file || token_read_file(token, file, failure) ||
           fail(failure, "%s: %s", name, failure->text);
}

static bool start_services(struct console *console, const struct settings *settings,
                           struct failure *failure)
{
    console->desk = desk_start(console->hub, settings->cache_dir, failure);
    if (!console->desk ||
        !read_token(&console->report_token, "report-token-file", settings->report_token_file,
                    failure) ||
        !read_token(&console->publisher_token, "publisher-token-file",
                    settings->publisher_token_file, failure))
        return false;
    if (settings->parent[0])
        console->follower = follower_start(console->hub, settings, failure);
    return console->follower || !settings->parent[0];
}

bool console_start(struct console *console, struct failure *failure)
{
    pthread_mutex_init(&console->clips_mutex, NULL);
    console->clips = json_array();
    const struct settings *settings = tuning_lock(console->tuning);
    console->changes = changes_open(settings->cache_dir);
    bool has_services = start_services(console, settings, failure);
    tuning_unlock(console->tuning);
    if (!has_services)
        return false;
    console->posters = posters_create();
    if (!console->clips || !console->changes || !console->posters)
        return fail(failure, "out of memory");
    tuning_attach(console->tuning, console->hub, console->changes);

    console->stager = stager_start(console->hub, console->tuning, failure);
    console->history = history_start(console->hub, failure);
    return console->stager && console->history && start_surveys(console, failure);
}

void console_stop(struct console *console)
{
    survey_stop(console->advice_survey);
    survey_stop(console->curve_survey);
    adviser_stop(console->adviser);
    plays_destroy(console->plays);
    curve_destroy(console->curve);
    posters_destroy(console->posters);
    history_stop(console->history);
    follower_stop(console->follower);
    desk_stop(console->desk);
    stager_stop(console->stager);
    changes_close(console->changes);
    json_decref(console->clips);
}

void console_observe(void *context, const struct access_record *record)
{
    struct console *console = context;
    access_log_add(console->access_log, record);
    plays_observe(console->plays, record);
    desk_observe(console->desk, record);
}

void console_settings_changed(struct console *console)
{
    survey_expire(console->curve_survey);
    survey_expire(console->advice_survey);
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
