#include "media/frames_load.h"

#include "media/index/index.h"
#include "media/remote.h"

#include <string.h>
#include <sys/stat.h>

static bool load_media(const char *place, struct frame_table *table, struct failure *failure)
{
    return media_index_location(place, table, failure) ||
           fail(failure, "%s: %s", place, failure->text);
}

static bool is_plain_file(const char *path)
{
    struct stat status;
    return strcmp(path, "-") != 0 && stat(path, &status) == 0 && S_ISREG(status.st_mode);
}

bool frames_load(const char *place, const struct trace_options *options, struct frame_table *table,
                 struct text *notes, struct failure *failure)
{
    if (remote_is_url(place))
        return load_media(place, table, failure);
    struct intake *intake = intake_open(place, failure);
    if (!intake)
        return false;
    struct intake_view start = intake_peek(intake, MEDIA_SNIFF_BYTES);
    const char *name = intake_name(intake);
    bool loaded;
    if (media_sniff((const uint8_t *)start.data, min_u64(start.length, MEDIA_SNIFF_BYTES)))
        loaded = is_plain_file(place)
                     ? load_media(place, table, failure)
                     : fail(failure, "%s is a video in a pipe; give its file or URL", name);
    else if (intake_begin_text(intake))
        loaded = trace_read(intake, options, table, notes, failure);
    else
        loaded = fail(failure, "%s is neither a video that weir knows nor a frame trace", name);
    intake_close(intake);
    return loaded;
}
