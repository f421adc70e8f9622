#include "staging/plan.h"

#include <strings.h>

const char *const staging_names[] = {[STAGING_CC] = "cc",
                                     [STAGING_OC] = "oc",
                                     [STAGING_OC_SEEK] = "oc-seek",
                                     [STAGING_NONE] = "none",
                                     NULL};
const char *const layout_names[] = {[LAYOUT_GOP] = "gop", [LAYOUT_FRAME] = "frame", NULL};

static int find(const char *const *names, const char *name)
{
    for (int i = 0; names[i]; i++) {
        if (strcasecmp(names[i], name) == 0)
            return i;
    }
    return -1;
}

bool staging_parse(const char *name, enum staging *staging, struct failure *failure)
{
    int found = find(staging_names, name);
    if (found < 0)
        return fail(failure, "'%s' is not a staging; choose cc, oc, oc-seek or none", name);
    *staging = found;
    return true;
}

bool layout_parse(const char *name, enum layout *layout, struct failure *failure)
{
    int found = find(layout_names, name);
    if (found < 0)
        return fail(failure, "'%s' is not a layout; choose gop or frame", name);
    *layout = found;
    return true;
}
