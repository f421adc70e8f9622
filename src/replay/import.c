#include "replay/import.h"

#include "base/huge.h"
#include "replay/log_line.h"

#include <endian.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

/* libCacheSim's oracleGeneral: little-endian, with no header. */
struct __attribute__((packed, may_alias)) oracle_record {
    uint32_t time;
    uint64_t id;
    uint32_t size;
    uint64_t next_request; /* its number; -1 or INT64_MAX for none */
};

enum { ORACLE_CHECKED = 64, PREFETCH_AHEAD = 16 };

struct object_slot {
    uint64_t key;
    uint32_t number_plus_one;
    uint32_t small_size; /* a copy of its size, if that is known and fits: one read fewer */
};

uint64_t import_key(const char *name)
{
    size_t digits = strspn(name, "0123456789");
    if (!name[digits] && digits <= 20 && (name[0] != '0' || digits == 1)) {
        uint64_t number = strtoull(name, NULL, 10);
        if (number < UINT64_MAX)
            return number;
    }
    return XXH3_64bits(name, strlen(name));
}

static size_t home_of(const struct import *import, uint64_t key)
{
    return ((key ^ (key >> 32)) * UINT64_C(0x9e3779b97f4a7c15) >> 32) & (import->slot_count - 1);
}

static struct object_slot *slot_of(const struct import *import, uint64_t key)
{
    size_t at = home_of(import, key);
    while (import->slots[at].number_plus_one && import->slots[at].key != key)
        at = (at + 1) & (import->slot_count - 1);
    return &import->slots[at];
}

static bool grow_slots(struct import *import)
{
    struct import grown = {.slot_count = max_u64(1024, 2 * import->slot_count)};
    if (!(grown.slots = huge_calloc(grown.slot_count, sizeof *grown.slots)))
        return false;
    for (size_t i = 0; import->slots && i < import->slot_count; i++) {
        if (import->slots[i].number_plus_one)
            *slot_of(&grown, import->slots[i].key) = import->slots[i];
    }
    free(import->slots);
    import->slots = grown.slots;
    import->slot_count = grown.slot_count;
    return true;
}

static inline struct object_slot *find_object(struct import *import, uint64_t key,
                                              struct failure *failure)
{
    struct workload *workload = import->workload;
    bool is_crowded = !import->slots || 2 * workload->count >= import->slot_count;
    if (is_crowded && !grow_slots(import)) {
        failure_set(failure, "out of memory");
        return NULL;
    }
    struct object_slot *slot = slot_of(import, key);
    if (!slot->number_plus_one) {
        if (!workload_add_object(workload, 0, failure))
            return NULL;
        *slot = (struct object_slot){key, .number_plus_one = (uint32_t)workload->count};
    }
    return slot;
}

bool import_object(struct import *import, uint64_t key, uint32_t *number, struct failure *failure)
{
    const struct object_slot *slot = find_object(import, key, failure);
    *number = slot ? slot->number_plus_one - 1 : 0;
    return slot;
}

bool import_object_request(struct import *import, uint64_t key, uint64_t size, double time,
                           bool is_update, struct failure *failure)
{
    is_update |= import->reads_updates;
    if (!size && !is_update) {
        import->empty++;
        return true;
    }
    struct object_slot *slot = find_object(import, key, failure);
    if (!slot)
        return false;
    uint32_t number = slot->number_plus_one - 1;
    if (!is_update && size != slot->small_size) {
        uint64_t *known = &import->workload->sizes[number];
        *known = *known ? *known : size;
        import->resized += *known != size;
        slot->small_size = *known <= UINT32_MAX ? (uint32_t)*known : 0;
    }
    return spool_append(&import->workload->spool, time, number, is_update, failure);
}

static bool looks_like_oracle(struct intake_view view)
{
    const struct oracle_record *records = (const void *)view.data;
    size_t count = min_u64(view.length / sizeof *records, ORACLE_CHECKED);
    for (size_t i = 0; i < count; i++) {
        uint64_t next = le64toh(records[i].next_request);
        if (next != UINT64_MAX && next != INT64_MAX && (next == 0 || next >> 40))
            return false;
    }
    return count > 0;
}

static bool read_oracle(struct import *import, struct intake *intake, struct failure *failure)
{
    const char *name = intake_name(intake);
    if (!looks_like_oracle(intake_peek(intake, ORACLE_CHECKED * sizeof(struct oracle_record))))
        return fail(failure, "%s is neither text nor an oracleGeneral trace", name);
    if (import->shelf)
        return fail(failure, "%s is a trace of objects, which names no titles", name);
    struct intake_view view;
    while ((view = intake_peek(intake, sizeof(struct oracle_record))).length >=
           sizeof(struct oracle_record)) {
        const struct oracle_record *records = (const void *)view.data;
        size_t count = view.length / sizeof *records;
        for (size_t i = 0; i < count; i++) {
            if (i + PREFETCH_AHEAD < count && import->slots)
                __builtin_prefetch(
                    &import->slots[home_of(import, le64toh(records[i + PREFETCH_AHEAD].id))]);
            if (!import_object_request(import, le64toh(records[i].id), le32toh(records[i].size),
                                       le32toh(records[i].time), false, failure))
                return false;
        }
        intake_consume(intake, count * sizeof *records);
    }
    return intake_ended_well(intake, failure) &&
           (!view.length || fail(failure, "%s is cut short: its last record has %zu of %zu bytes",
                                 name, view.length, sizeof(struct oracle_record)));
}

void opening_go_to(struct opening *opening, size_t line)
{
    memcpy(opening->rows->line, opening->lines[line].data, opening->lines[line].length + 1);
    opening->rows->line_number = opening->numbers[line];
    opening->next = line + 1;
}

bool opening_next(struct opening *opening, struct failure *failure)
{
    if (opening->next == opening->count)
        return rows_next(opening->rows, failure);
    opening_go_to(opening, opening->next);
    return true;
}

static bool read_opening(struct opening *opening, struct failure *failure)
{
    struct rows *rows = opening->rows;
    while (opening->count < ROWS_HEADINGS_MAX && rows_next(rows, failure)) {
        struct text *line = &opening->lines[opening->count];
        opening->numbers[opening->count++] = rows->line_number;
        text_append_string(line, rows->line);
        if (line->failed)
            return fail(failure, "out of memory");
    }
    return !rows->failed &&
           (opening->count || fail(failure, "%s is empty", intake_name(rows->intake)));
}

static bool read_lines(struct import *import, struct opening *opening, const char *columns,
                       struct failure *failure)
{
    for (size_t i = 0; !columns && i < opening->count; i++) {
        if (!log_line_parse(text_string(&opening->lines[i]), &(struct log_line){0}))
            continue;
        if (i)
            text_printf(import->notes, "the lines before line %" PRIu64 " taken as a heading\n",
                        opening->numbers[i]);
        opening_go_to(opening, i);
        return import_log(import, opening, failure);
    }
    return import_table(import, opening, columns, failure);
}

static bool read_text(struct import *import, struct intake *intake, const char *columns,
                      struct failure *failure)
{
    struct opening opening = {.rows = rows_open(intake)};
    if (!opening.rows)
        return fail(failure, "out of memory");
    bool done = read_opening(&opening, failure) && read_lines(import, &opening, columns, failure);
    for (size_t i = 0; i < opening.count; i++)
        text_free(&opening.lines[i]);
    free(opening.rows);
    return done;
}

bool import_requests(struct import *import, const char *path, const char *columns,
                     struct failure *failure)
{
    struct intake *intake = intake_open(path, failure);
    if (!intake)
        return false;
    import->empty = import->resized = 0;
    bool done = intake_begin_text(intake) ? read_text(import, intake, columns, failure)
                                          : read_oracle(import, intake, failure);
    if (done && !import->workload->spool.requests)
        done = fail(failure, "%s has no requests that can be replayed", intake_name(intake));
    if (import->empty)
        text_printf(import->notes, "%" PRIu64 " requests of size 0 left out\n", import->empty);
    if (import->resized)
        text_printf(import->notes,
                    "%" PRIu64 " requests give their object another size; the first is kept\n",
                    import->resized);
    intake_close(intake);
    return done;
}

bool import_updates(struct import *import, const char *path, struct failure *failure)
{
    import->reads_updates = true;
    return import_requests(import, path, NULL, failure);
}

void import_free(struct import *import)
{
    free(import->slots);
    import->slots = NULL;
    import->slot_count = 0;
}
