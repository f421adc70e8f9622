/* weir ctl stage */
#include "cli/ctl_actions.h"

#include "base/clock.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

enum { BAR_WIDTH = 24 };

/* A terminal gets a bar; a log gets a line for each tenth. */
static void show_progress(const json_t *batch, int *tenths_shown)
{
    double progress = fmin(fmax(json_number_at(batch, "progress"), 0), 1);
    bool terminal = isatty(STDERR_FILENO);
    if (!terminal && (int)(progress * 10) == *tenths_shown)
        return;
    *tenths_shown = (int)(progress * 10);
    char bar[BAR_WIDTH + 1] = {0};
    memset(bar, '#', (size_t)(progress * BAR_WIDTH));
    fprintf(stderr, "[%-*s] %3.0f%%  %" PRIu64 " of %" PRIu64 " titles, %s%s%s", BAR_WIDTH, bar,
            floor(progress * 100), json_count_at(batch, "done"), json_count_at(batch, "total"),
            units_size(json_count_at(batch, "bytes_done")).text,
            strcmp(json_text_at(batch, "state"), "waiting") == 0 ? ", waiting for its hours" : "",
            terminal ? "\033[K\r" : "\n");
}

/* Takes over `batch`, and returns it as it ended, or NULL. */
static json_t *await(struct ctl *ctl, json_t *batch)
{
    char route[64];
    snprintf(route, sizeof route, API "jobs?batch=%" PRIu64, json_count_at(batch, "id"));
    int tenths_shown = -1;
    for (int round = 1; batch; round++) {
        show_progress(batch, &tenths_shown);
        if (strcmp(json_text_at(batch, "state"), "ended") == 0)
            break;
        clock_sleep(fmin(0.01 * round, 0.25));
        json_decref(batch);
        json_t *reply = ctl_ask(ctl, "GET", route, NULL);
        batch = json_incref(json_array_get(json_object_get(reply, "batches"), 0));
        json_decref(reply);
    }
    if (isatty(STDERR_FILENO))
        fputc('\n', stderr);
    return batch;
}

bool ctl_stage(struct ctl *ctl)
{
    if (ctl->balancer && ctl->folder)
        return ctl_misuse(ctl, "--balancer needs the paths, not a --folder");
    json_t *batch = ctl_post_paths(
        ctl, ctl->action->route,
        json_pack("{so* so* so*}", "folder", ctl->folder ? ctl_escape_path(ctl->folder) : NULL,
                  "hours", ctl->hours ? json_text(ctl->hours) : NULL, "rendition",
                  ctl->rendition ? json_text(ctl->rendition) : NULL));
    if (batch && !json_object_size(batch) && !ctl->json) {
        json_decref(batch);
        ctl_print_line("None of them belongs here.");
        return true;
    }
    if (!json_object_size(batch) || !ctl->wait)
        return ctl_show(ctl, batch);
    batch = await(ctl, batch);
    uint64_t total = json_count_at(batch, "total"), done = json_count_at(batch, "done");
    return ctl_show(ctl, batch) &&
           (done == total || fail(&ctl->client.failure, "%" PRIu64 " of %" PRIu64 " not staged",
                                  total - done, total));
}
