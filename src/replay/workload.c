#include "replay/workload.h"

#include "http/target.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

struct source {
    struct frame_table table;
    struct source *next;
};

struct workload *workload_create(void)
{
    return calloc(1, sizeof(struct workload));
}

const struct frame_table *workload_keep(struct workload *workload, struct frame_table *table,
                                        struct failure *failure)
{
    struct source *source = malloc(sizeof *source);
    if (!source) {
        frames_free(table);
        failure_set(failure, "out of memory");
        return NULL;
    }
    *source = (struct source){*table, workload->sources};
    *table = (struct frame_table){0};
    workload->sources = source;
    return &source->table;
}

static bool make_room(struct workload *workload, bool for_cut, struct failure *failure)
{
    if (workload->count == WORKLOAD_TITLES_MAX)
        return fail(failure, "there are more than %d objects", WORKLOAD_TITLES_MAX);
    if (workload->count < workload->capacity)
        return true;
    size_t capacity = max_u64(64, 2 * workload->capacity);
    uint64_t *sizes = reallocarray(workload->sizes, capacity, sizeof *sizes);
    workload->sizes = sizes ? sizes : workload->sizes;
    struct cut *cuts = for_cut ? reallocarray(workload->cuts, capacity, sizeof *cuts) : NULL;
    workload->cuts = cuts ? cuts : workload->cuts;
    uint8_t *class_of = workload->classes ? realloc(workload->class_of, capacity) : NULL;
    workload->class_of = class_of ? class_of : workload->class_of;
    if (!sizes || (for_cut && !cuts) || (workload->classes && !class_of))
        return fail(failure, "out of memory");
    if (class_of)
        memset(class_of + workload->count, (int)workload->classes->count - 1,
               capacity - workload->count);
    workload->capacity = capacity;
    return true;
}

bool workload_add_cut(struct workload *workload, struct cut cut, uint64_t size,
                      struct failure *failure)
{
    if (!make_room(workload, true, failure))
        return false;
    workload->cuts[workload->count] = cut;
    workload->sizes[workload->count++] = size;
    return true;
}

bool workload_add_object(struct workload *workload, uint64_t size, struct failure *failure)
{
    if (!make_room(workload, false, failure))
        return false;
    workload->sizes[workload->count++] = size;
    return true;
}

void workload_classify(struct workload *workload, size_t title, const char *path)
{
    if (!workload->classes)
        return;
    struct text key = {0};
    text_append_string(&key, *path == '/' ? "" : "/");
    target_escape(path, &key);
    workload->class_of[title] =
        (uint8_t)classes_match(workload->classes, text_string(&key), NULL, NULL);
    text_free(&key);
}

bool workload_add_title(struct workload *workload, struct frame_table *table,
                        struct failure *failure)
{
    const struct frame_table *kept = workload_keep(workload, table, failure);
    return kept && workload_add_cut(workload, (struct cut){kept->frames, kept->count, .scale = 1},
                                    kept->file_size, failure);
}

bool workload_add_request(struct workload *workload, struct request request,
                          struct failure *failure)
{
    if (request.title >= workload->count || !isfinite(request.time))
        return fail(failure, "a request has no title or no time");
    struct record *record =
        spool_append(&workload->spool, request.time, request.title, request.is_update, failure);
    if (record) {
        record->start = request.start;
        record->seconds = request.seconds;
    }
    return record;
}

bool workload_finish(struct workload *workload, struct failure *failure)
{
    if (!workload->spool.requests)
        return fail(failure, "there are no requests to replay");
    return spool_sort(&workload->spool, failure) &&
           (!workload->needs_future || spool_link(&workload->spool, workload->count, failure));
}

uint64_t workload_bytes(const struct workload *workload)
{
    uint64_t bytes = 0;
    for (size_t i = 0; i < workload->count; i++)
        bytes += min_u64(workload->sizes[i], INT64_MAX - bytes);
    return bytes;
}

uint64_t workload_mean_rate(const struct workload *workload)
{
    double duration = 0;
    for (size_t i = 0; workload->cuts && i < workload->count; i++)
        duration += cut_duration(&workload->cuts[i]);
    return duration > 0 ? (uint64_t)fmin(8 * (double)workload_bytes(workload) / duration, 1e15) : 0;
}

void workload_free(struct workload *workload)
{
    if (!workload)
        return;
    for (struct source *source = workload->sources, *next; source; source = next) {
        next = source->next;
        frames_free(&source->table);
        free(source);
    }
    spool_free(&workload->spool);
    free(workload->sizes);
    free(workload->class_of);
    free(workload->cuts);
    free(workload);
}
