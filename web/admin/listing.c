#include "web/admin/listing.h"

#include "http/target.h"

#include <stdlib.h>
#include <string.h>

static double rank_of(const struct title_report *title, enum listing_sort sort)
{
    switch (sort) {
    case SORT_SIZE:
        return (double)title->size;
    case SORT_HELD:
        return (double)(title->held.header + title->held.staged + title->held.spare);
    case SORT_STATE:
        return title->state;
    case SORT_VALUE:
        return title->value;
    case SORT_LAST_USED:
        return title->last_used;
    default:
        return 0;
    }
}

/* Below zero if a title of this rank and path comes before `row`. */
static int compare(const struct listing *listing, double rank, const char *path,
                   const struct listing_row *row)
{
    int order =
        rank != row->rank ? (rank > row->rank) - (rank < row->rank) : strcmp(path, row->path);
    return listing->query.descending ? -order : order;
}

static int compare_rows(const struct listing *listing, const struct listing_row *a,
                        const struct listing_row *b)
{
    return compare(listing, a->rank, a->path, b);
}

static void row_free(struct listing_row *row)
{
    extents_free(&row->extents);
    free(row);
}

static struct listing_row *row_copy(const struct title_report *title, double rank, bool in_full)
{
    const char *format = title->format ? title->format : "";
    const char *reason = title->reason ? title->reason : "";
    struct listing_row *row =
        malloc(sizeof *row + strlen(title->path) + strlen(format) + strlen(reason) + 3);
    if (!row)
        return NULL;
    *row = (struct listing_row){
        .rank = rank,
        .state = title->state,
        .size = title->size,
        .readers = title->readers,
        .held = title->held,
        .value = title->value,
        .last_used = title->last_used,
        .has_plan = title->plan,
    };
    if (title->plan) {
        row->terms = title->plan->terms;
        row->header_bytes = title->plan->header.bytes;
        row->staged_bytes = title->plan->staged.bytes;
        row->frames = title->plan->frame_count;
        row->duration = title->plan->duration;
        row->link_utilisation = title->plan->link_utilisation;
    }
    char *next = stpcpy(row->path, title->path) + 1;
    row->format = next;
    next = stpcpy(next, format) + 1;
    row->reason = next;
    stpcpy(next, reason);
    if (!in_full || !title->extents || extents_slice(&row->extents, title->extents, EXTENT_ALL))
        return row;
    row_free(row);
    return NULL;
}

/* The heap has the row that comes last at its top. */
static bool heap_push(struct listing *listing, struct listing_row *row)
{
    if (listing->count == listing->capacity) {
        size_t capacity = max_u64(2 * listing->capacity, 128);
        void *rows = reallocarray(listing->rows, capacity, sizeof(struct listing_row *));
        if (!rows)
            return false;
        listing->rows = rows;
        listing->capacity = capacity;
    }
    size_t at = listing->count++;
    for (; at && compare_rows(listing, row, listing->rows[(at - 1) / 2]) > 0; at = (at - 1) / 2)
        listing->rows[at] = listing->rows[(at - 1) / 2];
    listing->rows[at] = row;
    return true;
}

/* Puts `row` in the place of the top one, in a heap of the first `count` rows. */
static void heap_replace_top(struct listing *listing, size_t count, struct listing_row *row)
{
    struct listing_row **rows = listing->rows;
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < count; at = child) {
        if (child + 1 < count && compare_rows(listing, rows[child + 1], rows[child]) > 0)
            child++;
        if (compare_rows(listing, rows[child], row) <= 0)
            break;
        rows[at] = rows[child];
    }
    rows[at] = row;
}

static bool matches_search(struct listing *listing, const char *path)
{
    const char *search = listing->query.search;
    if (!search || strcasestr(path, search))
        return true;
    text_clear(&listing->unescaped);
    return strchr(path, '%') && target_decode_path(path, &listing->unescaped) &&
           strcasestr(text_string(&listing->unescaped), search);
}

static void consider(void *context, const struct title_report *title)
{
    struct listing *listing = context;
    const struct listing_query *query = &listing->query;
    if (!matches_search(listing, title->path))
        return;
    listing->in_state[title->state]++;
    if (query->state != ANY_STATE && query->state != (int)title->state)
        return;
    listing->total++;

    double rank = rank_of(title, query->sort);
    bool full = listing->count == query->offset + query->limit;
    if (full && (listing->count == 0 || compare(listing, rank, title->path, listing->rows[0]) >= 0))
        return;
    struct listing_row *row = row_copy(title, rank, query->path);
    if (row && full) {
        row_free(listing->rows[0]);
        heap_replace_top(listing, listing->count, row);
    } else if (!row || !heap_push(listing, row)) {
        listing->failed = true;
        if (row)
            row_free(row);
    }
}

bool listing_make(struct listing *listing, struct hub *hub)
{
    control_each_title(hub, listing->query.path, consider, listing);
    /* A heapsort that stops at the page's first row. */
    for (size_t end = listing->count; end-- > listing->query.offset;) {
        struct listing_row *last = listing->rows[0];
        heap_replace_top(listing, end, listing->rows[end]);
        listing->rows[end] = last;
    }
    return !listing->failed;
}

void listing_free(struct listing *listing)
{
    for (size_t i = 0; i < listing->count; i++)
        row_free(listing->rows[i]);
    free(listing->rows);
    text_free(&listing->unescaped);
}
