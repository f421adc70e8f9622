/* What the admin port gives to anyone: the files of ui/, built into the binary, and /healthz. */
#pragma once

struct asset {
    const char *path, *type;
    const char *start, *end;
};

/* NULL if there is none at this path. */
const struct asset *asset_find(const char *path);
