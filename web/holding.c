#include "web/holding.h"

#include <stdlib.h>
#include <string.h>

static void copy_title(void *context, const struct title_report *title)
{
    struct holding *holding = context;
    if (holding->path || !title->plan)
        return;
    holding->cutoff = title->plan->terms.cutoff;
    holding->duration = title->plan->duration;
    if (extents_slice(&holding->held, title->extents, EXTENT_ALL) &&
        extents_slice(&holding->header, &title->plan->header, EXTENT_ALL) &&
        extents_slice(&holding->staged, &title->plan->staged, EXTENT_ALL))
        holding->path = strdup(title->path);
}

bool holding_read(struct holding *holding, struct call *call)
{
    const char *path = call_path(call);
    if (!path)
        return false;
    control_each_title(call->console->hub, path, copy_title, holding);
    return (holding->path && control_frames(call->console->hub, holding->path, &holding->table)) ||
           call_refuse(call, MHD_HTTP_NOT_FOUND, "no indexed title is at %s", path);
}

void holding_free(struct holding *holding)
{
    free(holding->path);
    frames_free(&holding->table);
    extents_free(&holding->held);
    extents_free(&holding->header);
    extents_free(&holding->staged);
}
