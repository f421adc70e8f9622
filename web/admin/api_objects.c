/* The titles, as JSON or CSV. */
#include "web/admin/handlers.h"

#include "web/admin/listing.h"

#include <inttypes.h>
#include <string.h>

enum { PAGE_USUAL = 100, PAGE_MAX = 10000, CSV_ROWS_MAX = 1000000, EXTENTS_LISTED_MAX = 100000 };

static const char *const states[] = {[TITLE_PLAIN] = "plain",
                                     [TITLE_INDEXING] = "indexing",
                                     [TITLE_PARTIAL] = "partial",
                                     [TITLE_STAGED] = "staged",
                                     NULL};

json_t *api_describe_usage(struct cache_usage usage)
{
    return json_pack("{so so so so}", "header", json_count(usage.header), "staged",
                     json_count(usage.staged), "spare", json_count(usage.spare), "footprint",
                     json_count(usage.footprint));
}

// clang-format off
static json_t *describe_plan(const struct listing_row *row)
{
    const struct plan_terms *terms = &row->terms;
    return json_pack("{so so so so so s{ss ss so so so so so}}",
        "header_bytes", json_count(row->header_bytes),
        "staged_bytes", json_count(row->staged_bytes),
        "frames", json_count(row->frames),
        "duration_s", json_measure(row->duration),
        "link_utilisation", json_measure(row->link_utilisation),
        "terms",
            "staging", staging_names[terms->staging],
            "layout", layout_names[terms->layout],
            "cutoff", json_count(terms->cutoff),
            "start_delay", json_measure(terms->start_delay),
            "read_ahead", json_measure(terms->read_ahead),
            "latency", json_measure(terms->latency),
            "overhead", json_measure(terms->overhead));
}

static json_t *describe_row(const struct listing_row *row)
{
    return json_pack("{so ss so so so so so? so so so}",
        "path", json_text(row->path),
        "state", states[row->state],
        "reason", json_text(row->reason),
        "format", json_text(row->format),
        "size", json_count(row->size),
        "held", api_describe_usage(row->held),
        "plan", row->has_plan ? describe_plan(row) : NULL,
        "readers", json_count(row->readers),
        "value", json_measure(row->value),
        "last_used", json_measure(row->last_used));
}
// clang-format on

static void add_extents(json_t *object, const struct extents *set)
{
    json_t *extents = json_array();
    for (size_t i = 0; i < min_u64(set->count, EXTENTS_LISTED_MAX); i++)
        json_array_append_new(extents, json_pack("[o o]", json_count(set->items[i].start),
                                                 json_count(set->items[i].end)));
    json_object_set_new(object, "extents", extents);
    json_object_set_new(object, "extent_count", json_count(set->count));
}

static bool reply_json(struct call *call, const struct listing *listing)
{
    json_t *objects = json_array(), *in_state = json_object();
    for (size_t i = listing->query.offset; i < listing->count; i++) {
        json_t *object = describe_row(listing->rows[i]);
        if (listing->query.path)
            add_extents(object, &listing->rows[i]->extents);
        json_array_append_new(objects, object);
    }
    for (size_t state = 0; state < TITLE_STATES; state++)
        json_object_set_new(in_state, states[state], json_count(listing->in_state[state]));
    return call_reply(call, json_pack("{so so so}", "total", json_count(listing->total), "states",
                                      in_state, "objects", objects));
}

/* Keeps a spreadsheet from taking the cell for a formula. */
static void append_cell(struct text *out, const char *cell)
{
    text_append_string(out, *cell && strchr("=+-@\t\r", *cell) ? "\"'" : "\"");
    for (; *cell; cell++)
        text_append(out, *cell == '"' ? "\"\"" : cell, *cell == '"' ? 2 : 1);
    text_append_string(out, "\"");
}

static bool reply_csv(struct call *call, const struct listing *listing)
{
    struct text *out = &call->reply;
    text_append_string(out, "path,state,reason,format,size,held_header,held_staged,held_spare,"
                            "plan_bytes,value,last_used\r\n");
    for (size_t i = listing->query.offset; i < listing->count; i++) {
        const struct listing_row *row = listing->rows[i];
        const char *const texts[] = {row->path, states[row->state], row->reason, row->format};
        const uint64_t counts[] = {row->size, row->held.header, row->held.staged, row->held.spare,
                                   row->header_bytes + row->staged_bytes};
        for (size_t cell = 0; cell < COUNT_OF(texts); cell++) {
            append_cell(out, texts[cell]);
            text_append_string(out, ",");
        }
        for (size_t cell = 0; cell < COUNT_OF(counts); cell++)
            text_printf(out, "%" PRIu64 ",", counts[cell]);
        text_printf(out, "%.6g,%.0f\r\n", row->value, row->last_used);
    }
    call->type = "text/csv; charset=utf-8";
    return true;
}

static bool read_query(struct call *call, bool as_csv, struct listing_query *query)
{
    static const char *const sorts[] = {"path",  "size",      "held", "state",
                                        "value", "last_used", NULL};
    static const char *const orders[] = {"asc", "desc", NULL};
    *query = (struct listing_query){
        .search = call_parameter(call, "search"),
        .state = ANY_STATE,
        .limit = as_csv ? CSV_ROWS_MAX : PAGE_USUAL,
    };
    if (call_parameter(call, "path") && !(query->path = call_path(call)))
        return false;
    return call_choice(call, "state", states, &query->state) &&
           call_choice(call, "sort", sorts, &query->sort) &&
           call_choice(call, "order", orders, &query->descending) &&
           call_count(call, "offset", UINT32_MAX, &query->offset) &&
           call_count(call, "limit", as_csv ? CSV_ROWS_MAX : PAGE_MAX, &query->limit);
}

bool api_objects(struct call *call)
{
    static const char *const formats[] = {"json", "csv", NULL};
    int as_csv = false;
    struct listing listing = {0};
    if (!call_choice(call, "format", formats, &as_csv) || !read_query(call, as_csv, &listing.query))
        return false;
    bool succeeded = listing_make(&listing, call->console->hub)
                         ? (as_csv ? reply_csv : reply_json)(call, &listing)
                         : call_out_of_memory(call);
    listing_free(&listing);
    return succeeded;
}
