/* Prints the median milliseconds that planning a two-hour title takes, in each layout. */
#include "base/clock.h"
#include "staging/plan.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { FPS = 30, FRAMES = 2 * 3600 * FPS, GROUP = 2 * FPS, ROUNDS = 51 };

/* About 4 Mbit/s, in scenes that swing between half and one and a half times that. */
static bool make_title(struct frame_table *table)
{
    for (size_t i = 0; i < FRAMES; i++) {
        bool key = i % GROUP == 0;
        double jitter = 0.5 + (double)(i * 7919 % 1000) / 1000;
        double size = (key ? 100e3 : 15e3) * jitter * (1 + 0.5 * sin((double)i / (20 * FPS)));
        if (!frames_append(table,
                           (struct frame){table->file_size, (double)i / FPS, (uint32_t)size, key}))
            return false;
        table->file_size += (uint32_t)size;
    }
    return true;
}

static int ascending(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double median_time(const struct frame_table *table, enum layout layout)
{
    const struct plan_terms terms = {.staging = STAGING_OC_SEEK,
                                     .layout = layout,
                                     .cutoff = frames_mean_rate(table),
                                     .start_delay = 1,
                                     .read_ahead = 60,
                                     .latency = 0.2,
                                     .overhead = 0.05};
    double times[ROUNDS];
    for (size_t i = 0; i < ROUNDS; i++) {
        double began = clock_now();
        plan_free(plan_make(table, &terms));
        times[i] = clock_now() - began;
    }
    qsort(times, ROUNDS, sizeof *times, ascending);
    return 1000 * times[ROUNDS / 2];
}

int main(void)
{
    struct frame_table table = {0};
    if (!make_title(&table))
        return 1;
    printf("{\"gop\": %f, \"frame\": %f}\n", median_time(&table, LAYOUT_GOP),
           median_time(&table, LAYOUT_FRAME));
    frames_free(&table);
    return 0;
}
