#include "transcode/answer.h"

#include "base/clock.h"
#include "http/target.h"
#include "stream/lookup.h"

#include <strings.h>

#define PLAYLIST_TYPE "application/vnd.apple.mpegurl"
#define SEGMENT_TYPE "video/mp2t"

/* A reply in the making. */
struct draft {
    struct stream *stream;
    const struct original *original;
    unsigned status;
    struct fields fields;
    bool has_failed;
};

static void add(struct draft *draft, const char *name, const char *value)
{
    draft->has_failed |= !fields_add(&draft->fields, name, value);
}

static bool is_inherited(const char *name, bool is_lasting)
{
    static const char *const of_freshness[] = {
        "Cache-Control", "CDN-Cache-Control", "Expires", "Date", "Age", NULL};
    return (is_lasting && field_is_among(name, of_freshness)) ||
           strncasecmp(name, "Access-Control-", strlen("Access-Control-")) == 0 ||
           strcasecmp(name, "Cross-Origin-Resource-Policy") == 0 || strcasecmp(name, "Vary") == 0;
}

static struct draft begin(struct stream *stream, const struct original *original, unsigned status,
                          const char *type, bool is_lasting)
{
    struct draft draft = {.stream = stream, .original = original, .status = status};
    for (struct field field = {0}; original && fields_next(&original->head->fields, &field);) {
        if (is_inherited(field.name, is_lasting))
            add(&draft, field.name, field.value);
    }
    if (!is_lasting)
        add(&draft, "Cache-Control", "no-store");
    else if (!original->is_shared || original->is_guarded)
        add(&draft, "Cache-Control", "private");
    add(&draft, "Content-Type", type);
    add(&draft, "X-Content-Type-Options", "nosniff");
    return draft;
}

/* NULL after failing the stream. */
static struct head *make_head(struct draft *draft)
{
    const struct original *original = draft->original;
    double asked = original ? original->head->asked : clock_wall();
    double answered = original ? original->head->answered : asked;
    struct head *head = head_create(draft->status, &draft->fields, asked, answered, 0);
    if (head && !draft->has_failed &&
        (!original || fields_copy(&draft->stream->reply.personal, &original->personal)))
        return head;
    head_release(head);
    walk_fail(draft->stream, 503, "out of memory");
    return NULL;
}

/* The stream reads the blob, in place of a title that has no bytes. */
static void send_blob(struct draft *draft, struct blob *blob, size_t length)
{
    struct stream *stream = draft->stream;
    draft->has_failed |= !blob;
    struct head *head = make_head(draft);
    if (!head)
        return;
    struct title *title =
        title_create(stream->hub, stream->request->key.data, stream->hub->origins, head, length);
    if (title) {
        title->flags = TITLE_ONE_PIECE | TITLE_EXAMINED;
        stream->is_passive = true;
        stream->substitute = blob_hold(blob);
        lookup_answer(stream, title, head);
        stream->reply.is_complete = true;
    } else {
        walk_fail(stream, 503, "out of memory");
    }
    title_release(title);
    head_release(head);
}

static void send_text(struct draft *draft, const struct text *text)
{
    struct blob *blob = text->failed ? NULL : blob_in_memory(text->length);
    if (blob)
        memcpy(blob->memory, text_string(text), text->length);
    send_blob(draft, blob, text->length);
    blob_release(blob);
}

static void note_made(struct stream *stream, bool is_stored)
{
    stream->reply.forwarded = "uri-miss";
    stream->reply.is_stored = is_stored;
}

static void note_passed(struct stream *stream)
{
    stream->reply.forwarded = "bypass";
    stream->reply.is_relayed = true;
}

void answer_segment(struct stream *stream, const struct original *original, struct title *title,
                    bool was_made)
{
    struct draft draft = begin(stream, original, 200, SEGMENT_TYPE, true);
    const char *tag = fields_get(&title->head->fields, "ETag");
    if (tag)
        add(&draft, "ETag", tag);
    struct head *head = make_head(&draft);
    if (!head)
        return;
    if (was_made)
        note_made(stream, true);
    lookup_answer(stream, title, head);
    stream->claimed_to = title->size; /* what the cache does not keep must last until it is sent */
    head_release(head);
}

void answer_goods(struct stream *stream, const struct original *original, const struct goods *goods)
{
    struct draft draft = begin(stream, original, 200, SEGMENT_TYPE, true);
    draft.has_failed |= !stock_add_tag(&draft.fields, goods->blob->memory, goods->length);
    note_made(stream, false);
    send_blob(&draft, goods->blob, goods->length);
    stream->reply.is_complete = false;
}

void answer_playlist(struct stream *stream, const struct original *original,
                     const struct text *text, bool was_made)
{
    struct draft draft = begin(stream, original, 200, PLAYLIST_TYPE, true);
    draft.has_failed |= !stock_add_tag(&draft.fields, text->data, text->length);
    if (was_made)
        note_made(stream, original->is_shared);
    send_text(&draft, text);
}

void answer_choice(struct stream *stream, const struct original *original, const struct text *text)
{
    struct draft draft = begin(stream, original, 200, PLAYLIST_TYPE, false);
    note_passed(stream);
    send_text(&draft, text);
}

void answer_with_source(struct stream *stream, const struct original *original)
{
    struct draft draft = begin(stream, original, 302, "text/plain", false);
    struct text location = {0};
    /* Left alone, a path that begins with two slashes would name another host. */
    text_append_string(&location,
                       original->target[1] && strchr("/\\", original->target[1]) ? "/." : "");
    target_escape(original->target, &location);
    draft.has_failed |= location.failed;
    add(&draft, "Location", text_string(&location));
    text_free(&location);
    note_passed(stream);
    send_text(&draft, &(struct text){0});
}

void answer_refusal(struct stream *stream, const struct original *original,
                    const struct refusal *refusal)
{
    struct draft draft =
        begin(stream, original, refusal->status, "text/plain; charset=utf-8", false);
    struct text body = {0};
    for (struct field field = {0}; fields_next(&refusal->fields, &field);)
        add(&draft, field.name, field.value);
    text_printf(&body, "weir: %s\n", refusal->reason.text);
    note_passed(stream);
    send_text(&draft, &body);
    text_free(&body);
}
