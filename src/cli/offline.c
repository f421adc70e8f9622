#include "cli/offline.h"

#include "base/units.h"
#include "media/trace/trace.h"
#include "staging/plan.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

bool flag_staging(const char *text, void *target, struct failure *failure)
{
    return staging_parse(text, target, failure);
}

bool flag_layout(const char *text, void *target, struct failure *failure)
{
    return layout_parse(text, target, failure);
}

bool flag_unit(const char *text, void *target, struct failure *failure)
{
    bool bits = strcasecmp(text, "bits") == 0;
    *(enum trace_unit *)target = bits ? TRACE_UNIT_BITS : TRACE_UNIT_BYTES;
    return bits || strcasecmp(text, "bytes") == 0 ||
           fail(failure, "'%s' is neither bits nor bytes", text);
}

bool flag_fps(const char *text, void *target, struct failure *failure)
{
    double *fps = target;
    return units_parse_number(text, fps, failure) &&
           ((*fps >= 0.001 && *fps <= 1e6) ||
            fail(failure, "'%s' is not from 0.001 to 1000000", text));
}

bool flag_share(const char *text, void *target, struct failure *failure)
{
    return units_parse_share(text, target, failure);
}

void print_notes(const char *command, struct text *notes)
{
    char *rest = NULL;
    for (char *note = notes->data ? strtok_r(notes->data, "\n", &rest) : NULL; note;
         note = strtok_r(NULL, "\n", &rest)) {
        struct text line = {0};
        text_append_printable(&line, note);
        fprintf(stderr, "weir %s: note: %s\n", command, text_string(&line));
        text_free(&line);
    }
    text_free(notes);
}

int print_json(const char *command, json_t *object)
{
    if (!object)
        return command_failed(command, &(struct failure){"out of memory"});
    json_dumpf(object, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(12));
    putchar('\n');
    json_decref(object);
    return EXIT_SUCCESS;
}

bool save_text(const char *path, const struct text *content, struct failure *failure)
{
    if (content->failed)
        return fail(failure, "out of memory");
    FILE *file = fopen(path, "we");
    bool written =
        file && fwrite(text_string(content), 1, content->length, file) == content->length;
    if (file && fclose(file) != 0)
        written = false;
    return written || fail(failure, "cannot write %s: %s", path, strerror(errno));
}
