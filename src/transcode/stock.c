#include "transcode/stock.h"

#include "base/clock.h"
#include "stream/buffer.h"
#include "stream/derived.h"
#include "stream/library.h"
#include "stream/lookup.h"

#include <inttypes.h>
#include <stdio.h>
#include <xxhash.h>

struct version_text {
    char text[20];
};

/* It serves as the title's variant. */
static struct version_text version_of(const struct original *original)
{
    struct version_text version;
    snprintf(version.text, sizeof version.text, "%016" PRIx64, original->version);
    return version;
}

static bool write_key(const struct product *product, struct text *key)
{
    text_printf(key, "%s" DERIVED_MARK "%s", product->original->title->key, product->name.text);
    return product->original->is_shared && !key->failed;
}

struct title *stock_find(const struct product *product)
{
    struct text key = {0};
    struct title *title =
        write_key(product, &key) ? library_first(product->original->title->hub, key.data) : NULL;
    text_free(&key);
    return title && title_has(title, (struct extent){0, title->size}) ? title : NULL;
}

bool stock_add_tag(struct fields *fields, const void *bytes, size_t length)
{
    char tag[24];
    snprintf(tag, sizeof tag, "\"%016" PRIx64 "\"", XXH3_64bits(bytes, length));
    return fields_add(fields, "ETag", tag);
}

/* It is good for as long as its source is, which every commission checks first. */
static struct head *make_head(const struct goods *goods)
{
    struct fields fields = {0};
    char cost[32];
    snprintf(cost, sizeof cost, "%.3f", goods->cpu_seconds);
    if (stock_add_tag(&fields, goods->blob->memory, goods->length) &&
        fields_add(&fields, DERIVED_COST, cost) &&
        fields_add(&fields, "Cache-Control", "max-age=31536000"))
        return head_create(200, &fields, clock_wall(), clock_wall(), 0);
    fields_free(&fields);
    return NULL;
}

struct title *stock_put(const struct product *product, const struct goods *goods)
{
    const struct title *source = product->original->title;
    struct text key = {0};
    struct head *head = !source->retired && write_key(product, &key) ? make_head(goods) : NULL;
    struct title *title =
        head ? title_create(source->hub, key.data, source->origin, head, goods->length) : NULL;
    head_release(head);
    text_free(&key);
    if (!title)
        return NULL;
    title->flags = TITLE_DERIVED | TITLE_ONE_PIECE | TITLE_EXAMINED;
    title_set_reason(title, "it is part of a rendition");
    if (library_add(title, version_of(product->original).text, 0))
        buffer_store(title, 0, goods->blob->memory, goods->length);
    title_release(title);
    return stock_find(product);
}

static void look_in_stock(struct stream *stream, const void *product)
{
    struct title *title = stream->lookups == 0 ? stock_find(product) : NULL;
    if (title)
        lookup_answer(stream, title, title->head);
    else
        walk_fail(stream, 404, "it is not in stock");
}

bool stock_read(const struct product *product, struct reader *reader, struct text *bytes)
{
    struct request *request = request_create("GET", "/", product->original->viewer->client);
    bool is_read = reader_open(reader, request,
                               (struct stream_manner){.look = look_in_stock, .context = product}) &&
                   reader->reply->head && reader_read_all(reader, bytes);
    reader_close(reader);
    return is_read;
}

void stock_drop_outdated(const struct original *original)
{
    if (!original->title->retired)
        library_retire_derived(original->title->hub, original->title->key,
                               version_of(original).text);
}

uint64_t stock_held_bytes(const struct hub *hub)
{
    uint64_t bytes = 0;
    for (size_t i = 0; i < hub->derived.bucket_count; i++) {
        for (struct table_link *link = hub->derived.buckets[i]; link; link = link->next)
            bytes += cache_held(CONTAINER_OF(link, struct title, by_source)->entry)->bytes;
    }
    return bytes;
}
