#include "demo/trial.h"

#include "base/clock.h"
#include "base/units.h"
#include "play/play.h"

#include <stdio.h>

#define POLL_INTERVAL 0.1

/* One play, on a thread of its own. */
struct viewer {
    struct play_options options;
    char url[SETTINGS_PATH_MAX];
    pthread_t thread;
    bool started, played;
    struct play_report report;
    struct failure failure;
};

static void *watch(void *context)
{
    struct viewer *viewer = context;
    viewer->played = play(&viewer->options, &viewer->report, &viewer->failure);
    return NULL;
}

static void start_viewers(struct trial *trial, struct viewer *viewers, bool through_weir)
{
    for (size_t i = 0; i < CLIP_COUNT; i++) {
        const struct site_clip *clip = &trial->site->clips[i];
        struct viewer *viewer = &viewers[i];
        snprintf(viewer->url, sizeof viewer->url, "%s%s", through_weir ? trial->player_url : "",
                 through_weir ? clip->path : clip->direct_url);
        viewer->options = (struct play_options){.url = viewer->url,
                                                .frames = &clip->frames,
                                                .start_delay = PLAY_START_DELAY,
                                                .buffer = PLAY_BUFFER,
                                                .quick = true,
                                                .cancel = &trial->cancel};
        viewer->started = pthread_create(&viewer->thread, NULL, watch, viewer) == 0;
        if (!viewer->started)
            failure_set(&viewer->failure, "cannot start a thread");
    }
}

/* `failure` may be NULL. */
static bool join_viewers(struct viewer *viewers, struct failure *failure)
{
    bool played = true;
    for (struct viewer *viewer = viewers; viewer < viewers + CLIP_COUNT; viewer++) {
        if (viewer->started)
            pthread_join(viewer->thread, NULL);
        if (!viewer->played)
            played = fail(failure, "%s: %s", viewer->url, viewer->failure.text);
    }
    return played;
}

struct staging_progress {
    size_t unfinished;
    bool failed;
    struct failure *failure;
};

static void count_job(void *context, const struct job_report *job)
{
    struct staging_progress *progress = context;
    progress->unfinished += job->state == JOB_QUEUED || job->state == JOB_RUNNING;
    if (job->state == JOB_FAILED) {
        progress->failed = true;
        failure_set(progress->failure, "cannot stage %s: %s", job->path, job->error);
    }
}

static bool stage_clips(struct trial *trial, struct failure *failure)
{
    for (size_t i = 0; i < CLIP_COUNT; i++) {
        if (!control_stage(trial->hub, trial->site->clips[i].path, failure))
            return false;
    }
    while (!trial->cancel) {
        struct staging_progress progress = {.failure = failure};
        control_each_job(trial->hub, count_job, &progress);
        if (progress.failed || progress.unfinished == 0)
            return !progress.failed;
        clock_sleep(POLL_INTERVAL);
    }
    return fail(failure, "interrupted");
}

static void note_footprint(void *context, const struct title_report *title)
{
    *(uint64_t *)context += title->held.footprint;
}

static void print_score(const struct score *score)
{
    printf("  %5.2f s %7ju %6.2f s", score->start_delay, (uintmax_t)score->stalls,
           score->stall_time);
}

static void print_results(const struct trial *trial, const struct viewer *direct,
                          const struct viewer *staged)
{
    printf("\n%-14s %11s  %24s  %24s\n", "", "", "------ without weir ----",
           "------- with weir ------");
    printf("%-14s %11s  %7s %7s %8s  %7s %7s %8s  %s\n", "clip", "mean rate", "start", "stalls",
           "stalled", "start", "stalls", "stalled", "on disk");
    uint64_t total_size = 0, total_held = 0;
    for (size_t i = 0; i < CLIP_COUNT; i++) {
        const struct site_clip *clip = &trial->site->clips[i];
        uint64_t held = 0;
        control_each_title(trial->hub, clip->path, note_footprint, &held);
        printf("%-14s %11s", clip->name.text, units_rate(frames_mean_rate(&clip->frames)).text);
        print_score(&direct[i].report.score);
        print_score(&staged[i].report.score);
        printf("  %.0f%%\n", 100 * (double)held / (double)clip->frames.file_size);
        total_size += clip->frames.file_size;
        total_held += held;
    }
    printf("\nA stall is a frame that came late. weir holds %s of the clips' %s.\n",
           units_size(total_held).text, units_size(total_size).text);
    fflush(stdout);
}

bool trial_run(struct trial *trial, struct failure *failure)
{
    struct viewer direct[CLIP_COUNT] = {0}, staged[CLIP_COUNT] = {0};
    double duration = frames_duration(&trial->site->clips[0].frames);
    fprintf(stderr, "Staging the clips, and playing them without weir (about %.0f s)...\n",
            1.5 * duration);
    start_viewers(trial, direct, false);
    bool done = stage_clips(trial, failure);
    if (done) {
        fprintf(stderr, "Playing them through weir (about %.0f s)...\n", duration);
        start_viewers(trial, staged, true);
        done = join_viewers(staged, failure);
    }
    if (!done) {
        trial->cancel = true;
        join_viewers(direct, NULL);
        return false;
    }
    if (!join_viewers(direct, failure))
        return false;
    print_results(trial, direct, staged);
    return true;
}
