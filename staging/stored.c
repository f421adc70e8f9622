/* Frame tables and plans as the catalog stores them. Each begins with the number of its format. */
#include "base/codec.h"
#include "staging/plan.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { FRAMES_FORMAT = 1, PLAN_FORMAT = 3 };

#define FILE_SIZE_MAX (UINT64_C(1) << 62)
#define SECONDS_MAX 1e12 /* past any title, and far from overflow */

/* Times are stored exactly, so that a title is planned the same after a restart. At a steady frame
 * rate their bit patterns rise by a nearly steady step, and the change in that step takes a byte.
 */
struct time_series {
    uint64_t bits, step;
};

static void encode_time(struct text *out, struct time_series *series, double time)
{
    uint64_t bits;
    memcpy(&bits, &time, sizeof bits);
    uint64_t step = bits - series->bits, change = step - series->step;
    encode_number(out, (change << 1) ^ -(change >> 63));
    *series = (struct time_series){bits, step};
}

/* Fails on a time that goes back. */
static double decode_time(struct decoder *in, struct time_series *series)
{
    double before, time;
    memcpy(&before, &series->bits, sizeof before);
    uint64_t folded = decode_number(in);
    series->step += (folded >> 1) ^ -(folded & 1);
    series->bits += series->step;
    memcpy(&time, &series->bits, sizeof time);
    in->failed |= !(before <= time && time <= SECONDS_MAX);
    return time;
}

void frames_encode(const struct frame_table *table, struct text *out)
{
    size_t name_length = strnlen(table->format, sizeof table->format - 1);
    encode_number(out, FRAMES_FORMAT);
    encode_number(out, name_length);
    for (size_t i = 0; i < name_length; i++)
        encode_number(out, (uint8_t)table->format[i]);
    encode_number(out, table->file_size);
    encode_number(out, table->count);

    struct time_series times = {0};
    uint64_t end = 0;
    for (size_t i = 0; i < table->count; i++) {
        const struct frame *frame = &table->frames[i];
        bool follows_gap = frame->offset != end;
        encode_number(out, (uint64_t)frame->size << 2 | (uint64_t)follows_gap << 1 | frame->key);
        if (follows_gap)
            encode_number(out, frame->offset - end);
        encode_time(out, &times, frame->time);
        end = frame->offset + frame->size;
    }
}

bool frames_decode(struct frame_table *table, const void *data, size_t length)
{
    struct decoder in = decoder_over(data, length);
    *table = (struct frame_table){0};
    in.failed |= decode_number(&in) != FRAMES_FORMAT;
    size_t name_length = decode_count(&in, sizeof table->format - 1);
    for (size_t i = 0; i < name_length; i++)
        table->format[i] = (char)decode_count(&in, 0x7f);
    table->file_size = decode_count(&in, FILE_SIZE_MAX);

    struct time_series times = {0};
    uint64_t end = 0;
    for (uint64_t left = decode_count(&in, FRAMES_MAX); left && !in.failed; left--) {
        uint64_t packed = decode_count(&in, (uint64_t)UINT32_MAX << 2 | 3);
        struct frame frame = {.size = (uint32_t)(packed >> 2), .key = packed & 1};
        frame.offset = end + (packed & 2 ? decode_count(&in, FILE_SIZE_MAX) : 0);
        frame.time = decode_time(&in, &times);
        end = frame.offset + frame.size;
        in.failed |= (!table->count && frame.time != 0) || end > table->file_size ||
                     !frames_append(table, frame);
    }
    if (!in.failed && in.at == in.end)
        return true;
    frames_free(table);
    return false;
}

static void encode_terms(struct text *out, const struct plan_terms *terms)
{
    encode_number(out, terms->staging);
    encode_number(out, terms->layout);
    encode_number(out, terms->cutoff);
    encode_real(out, terms->start_delay);
    encode_real(out, terms->read_ahead);
    encode_number(out, terms->segmented);
    encode_real(out, terms->latency);
    encode_real(out, terms->overhead);
    encode_number(out, terms->hole_overhead);
}

static void decode_terms(struct decoder *in, struct plan_terms *terms)
{
    terms->staging = (enum staging)decode_count(in, STAGING_NONE);
    terms->layout = (enum layout)decode_count(in, LAYOUT_FRAME);
    terms->cutoff = decode_number(in);
    terms->start_delay = decode_amount(in, INFINITY);
    terms->read_ahead = decode_amount(in, INFINITY);
    terms->segmented = decode_count(in, true);
    terms->latency = decode_amount(in, INFINITY);
    terms->overhead = decode_amount(in, INFINITY);
    terms->hole_overhead = (uint32_t)decode_count(in, UINT32_MAX);
}

void plan_encode(const struct plan *plan, struct text *out)
{
    encode_number(out, PLAN_FORMAT);
    encode_terms(out, &plan->terms);
    encode_number(out, plan->file_size);
    encode_number(out, plan->frames_end);
    encode_number(out, plan->frame_count);
    encode_number(out, plan->buffer_need);
    encode_real(out, plan->duration);
    encode_real(out, plan->link_utilisation);
    encode_extents(out, &plan->header);
    encode_extents(out, &plan->staged);

    encode_number(out, plan->unit_count);
    struct time_series times = {0};
    for (size_t i = 0; i < plan->unit_count; i++) {
        encode_number(out, plan->units[i].offset - (i ? plan->units[i - 1].offset : 0));
        encode_time(out, &times, plan->units[i].time);
    }
}

static void decode_units(struct decoder *in, struct plan *plan)
{
    /* Each takes at least two bytes, so a false count cannot claim much memory. */
    size_t count = decode_count(in, min_u64(plan->frame_count, (uint64_t)(in->end - in->at)));
    plan->units = count ? calloc(count, sizeof *plan->units) : NULL;
    in->failed |= count && !plan->units;
    struct time_series times = {0};
    uint64_t offset = 0;
    for (size_t i = 0; i < count && !in->failed; i++) {
        uint64_t step = decode_count(in, plan->frames_end - offset);
        offset += step;
        double time = decode_time(in, &times);
        in->failed |= (i && !step) || time > plan->duration;
        plan->units[plan->unit_count++] = (struct plan_unit){offset, time};
    }
}

static bool lies_within(const struct extents *set, uint64_t size)
{
    return !set->count || set->items[set->count - 1].end <= size;
}

struct plan *plan_decode(const void *data, size_t length)
{
    struct decoder in = decoder_over(data, length);
    struct plan *plan = decode_number(&in) == PLAN_FORMAT ? calloc(1, sizeof *plan) : NULL;
    if (!plan)
        return NULL;
    decode_terms(&in, &plan->terms);
    plan->file_size = decode_count(&in, FILE_SIZE_MAX);
    plan->frames_end = decode_count(&in, plan->file_size);
    plan->frame_count = decode_count(&in, FRAMES_MAX);
    plan->buffer_need = decode_count(&in, plan->file_size);
    plan->duration = decode_amount(&in, DBL_MAX);
    plan->link_utilisation = decode_amount(&in, DBL_MAX);
    decode_extents(&in, &plan->header);
    decode_extents(&in, &plan->staged);
    decode_units(&in, plan);
    if (!in.failed && in.at == in.end && lies_within(&plan->header, plan->file_size) &&
        lies_within(&plan->staged, plan->frames_end) &&
        !extents_bytes_shared(&plan->header, &plan->staged))
        return plan;
    plan_free(plan);
    return NULL;
}
