/* Making and freeing a response's fields is half of what a small hit costs outside the kernel. So
 * the response is kept afterwards, as a stencil. It serves the next hit that has the same head, age
 * and length, for which only the bytes and Content-Range need to be filled in. */
#include "web/player_port.h"

#include <stdlib.h>
#include <string.h>

/* All that a small hit's fields depend on, but for where its range starts. */
struct likeness {
    struct head *head;
    uint64_t status, size, length, age;
};

struct stencil {
    struct likeness likeness;
    struct MHD_Response *response; /* which owns the stencil */
    struct content_range range;    /* that the response now has, if it is a 206 */
    char bytes[];
};

static bool is_small_hit(const struct visit *visit)
{
    const struct reply *reply = visit->reply;
    return reply->has_body && reply->is_complete && !reply->forwarded && !reply->is_relayed &&
           !reply->personal.count && reply->ranges.count == 1 && visit->span.blob &&
           visit->span.length == extent_length(reply->ranges.items[0]) &&
           visit->span.length <= SMALL_BODY_MAX &&
           visit->connection->porter->port->drain_until == 0;
}

static struct stencil **slot_for(struct porter *porter, const struct likeness *likeness)
{
    const uint64_t golden = UINT64_C(0x9e3779b97f4a7c15);
    uint64_t hash = ((uintptr_t)likeness->head + likeness->length) * golden;
    return &porter->stencils[(hash >> 48) % STENCILS];
}

static void on_response_freed(void *context)
{
    struct stencil *stencil = context;
    head_release(stencil->likeness.head);
    free(stencil);
}

static void discard(struct stencil *stencil)
{
    if (stencil)
        MHD_destroy_response(stencil->response);
}

static struct stencil *make(const struct visit *visit, const struct likeness *likeness,
                            const struct content_range *range, double now)
{
    struct stencil *stencil = malloc(sizeof *stencil + likeness->length);
    if (!stencil)
        return NULL;
    *stencil = (struct stencil){.likeness = *likeness, .range = *range};
    head_hold(likeness->head);
    stencil->response = MHD_create_response_from_buffer_with_free_callback_cls(
        likeness->length, stencil->bytes, on_response_freed, stencil);
    if (!stencil->response) {
        on_response_freed(stencil);
        return NULL;
    }
    if (visit_add_fields(visit, stencil->response, now))
        return stencil;
    discard(stencil);
    return NULL;
}

static bool set_range(struct stencil *stencil, const struct content_range *range)
{
    if (stencil->likeness.status != 206 || strcmp(stencil->range.text, range->text) == 0)
        return true;
    bool is_set =
        MHD_del_response_header(stencil->response, "Content-Range", stencil->range.text) ==
            MHD_YES &&
        MHD_add_response_header(stencil->response, "Content-Range", range->text) == MHD_YES;
    stencil->range = *range;
    return is_set;
}

static struct stencil *take(struct porter *porter, const struct likeness *likeness)
{
    struct stencil **slot = slot_for(porter, likeness), *stencil = *slot;
    if (!stencil || memcmp(&stencil->likeness, likeness, sizeof *likeness) != 0)
        return NULL;
    *slot = NULL;
    return stencil;
}

struct MHD_Response *stencil_fill_in(struct visit *visit, double now)
{
    const struct reply *reply = visit->reply;
    const struct span *span = &visit->span;
    if (!is_small_hit(visit))
        return NULL;
    struct likeness likeness = {reply->head, reply->status, reply->size, span->length,
                                reply_age(reply, now)};
    struct content_range range = range_write_content_range(reply->ranges.items[0], reply->size);
    struct stencil *stencil = take(visit->connection->porter, &likeness);
    if (!stencil)
        stencil = make(visit, &likeness, &range, now);
    if (!stencil || !set_range(stencil, &range) ||
        !blob_read(span->blob, stencil->bytes, span->length, span->place)) {
        discard(stencil);
        return NULL;
    }
    visit->stencil = stencil;
    return stencil->response;
}

void stencil_put_back(struct visit *visit)
{
    if (!visit->stencil)
        return;
    struct stencil **slot = slot_for(visit->connection->porter, &visit->stencil->likeness);
    discard(*slot);
    *slot = visit->stencil;
    visit->stencil = NULL;
}

void stencils_free(struct porter *porter)
{
    for (size_t i = 0; i < STENCILS; i++)
        discard(porter->stencils[i]);
}
