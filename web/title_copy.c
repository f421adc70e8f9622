#include "web/title_copy.h"

#include <stdlib.h>
#include <string.h>

static void copy_title(void *context, const struct title_report *report)
{
    struct title_copy *title = context;
    if (title->path || !report->plan)
        return;
    title->cutoff = report->plan->terms.cutoff;
    title->duration = report->plan->duration;
    if (extents_slice(&title->held, report->extents, EXTENT_ALL) &&
        extents_slice(&title->header, &report->plan->header, EXTENT_ALL) &&
        extents_slice(&title->staged, &report->plan->staged, EXTENT_ALL))
        title->path = strdup(report->path);
}

bool title_copy_read(struct title_copy *title, struct hub *hub, const char *path)
{
    control_each_title(hub, path, copy_title, title);
    return title->path && control_frames(hub, title->path, &title->table);
}

void title_copy_free(struct title_copy *title)
{
    free(title->path);
    frames_free(&title->table);
    extents_free(&title->held);
    extents_free(&title->header);
    extents_free(&title->staged);
}
