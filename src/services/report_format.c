/* A report on the wire. */
#include "services/report.h"

#include "base/codec.h"

#include <endian.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

#define MAGIC "weir-report"

enum { FORMAT = 1, MAGIC_LENGTH = sizeof MAGIC - 1 };

struct mark {
    uint32_t number, age; /* 0 is the latest */
};

/* The objects that changed last, each once. `versions[age]` is that of an object's last change, and
 * `versions[count]` the latest that is not covered. */
struct latest {
    struct mark *marks;
    uint64_t *versions;
    uint32_t count;
};

static int by_number(const void *a, const void *b)
{
    uint32_t first = ((const struct mark *)a)->number, second = ((const struct mark *)b)->number;
    return (first > second) - (first < second);
}

static bool list_latest(const struct change_list *changes, struct latest *latest)
{
    uint64_t *seen = calloc(changes->objects / 64 + 1, sizeof *seen), version = changes->version;
    latest->marks = calloc(changes->count + 1, sizeof *latest->marks);
    latest->versions = calloc(changes->count + 1, sizeof *latest->versions);
    bool has_memory = seen && latest->marks && latest->versions;
    for (size_t i = changes->count; has_memory && i-- > 0; version--) {
        uint32_t number = changes->numbers[i];
        if (bit_is_set(seen, number))
            continue;
        if (latest->count == changes->objects / 2)
            break;
        seen[number / 64] |= UINT64_C(1) << number % 64;
        latest->marks[latest->count] = (struct mark){number, latest->count};
        latest->versions[latest->count++] = version;
    }
    free(seen);
    if (!has_memory)
        return false;
    latest->versions[latest->count] = version;
    qsort(latest->marks, latest->count, sizeof *latest->marks, by_number);
    return true;
}

/* It leaves in `marks` those that the sequence marks, numbered as the next will have them. */
static void encode_sequence(struct mark *marks, uint32_t count, uint32_t kept, struct text *out)
{
    for (uint32_t i = 0, place = 0, next_bit = 0; i < count; i++) {
        if (marks[i].age >= kept)
            continue;
        encode_number(out, marks[i].number - next_bit);
        next_bit = marks[i].number + 1;
        marks[place] = (struct mark){place, marks[i].age};
        place++;
    }
}

void report_encode(const struct change_list *changes, struct text *out)
{
    struct latest latest = {0};
    size_t start = out->length;
    out->failed |= !list_latest(changes, &latest);
    text_append_string(out, MAGIC);
    const uint64_t head[] = {FORMAT, changes->epoch, changes->version, changes->objects,
                             latest.count};
    for (size_t i = 0; i < COUNT_OF(head); i++)
        encode_number(out, head[i]);
    for (uint32_t count = latest.count, kept = count; kept > 0; count = kept, kept /= 2) {
        encode_number(out, changes->version - latest.versions[kept]);
        encode_sequence(latest.marks, count, kept, out);
    }
    uint64_t sum = out->failed ? 0 : htole64(XXH3_64bits(out->data + start, out->length - start));
    text_append(out, &sum, sizeof sum);
    free(latest.marks);
    free(latest.versions);
}

static bool decode_marks(struct decoder *in, struct sequence *sequence, uint32_t packet_words,
                         struct failure *failure)
{
    size_t packets = sequence->length / 64 / packet_words + 1;
    sequence->words = calloc(packets * packet_words, sizeof *sequence->words);
    sequence->marks_before = calloc(packets + 1, sizeof *sequence->marks_before);
    if (!sequence->words || !sequence->marks_before)
        return fail(failure, "out of memory");
    for (uint32_t mark = 0, bit = 0; mark < sequence->marks; mark++, bit++) {
        uint64_t zeros = decode_number(in);
        if (in->failed || zeros >= sequence->length - bit)
            return fail(failure, "a mark lies outside its sequence");
        bit += (uint32_t)zeros;
        sequence->words[bit / 64] |= UINT64_C(1) << bit % 64;
        sequence->marks_before[bit / 64 / packet_words + 1]++;
    }
    for (size_t packet = 1; packet <= packets; packet++)
        sequence->marks_before[packet] += sequence->marks_before[packet - 1];
    return true;
}

static bool decode_body(struct decoder *in, struct report *report, struct failure *failure)
{
    uint64_t format = decode_number(in);
    if (format != FORMAT)
        return fail(failure, "its format is %" PRIu64 ", and this weir reads %d", format, FORMAT);
    report->epoch = decode_number(in);
    report->version = decode_number(in);
    uint64_t length = decode_number(in), marks = decode_number(in), last_age = UINT64_MAX;
    if (in->failed || !report->epoch || length < 2 || length > REPORT_OBJECTS_MAX ||
        marks > length / 2)
        return fail(failure, "its head makes no sense");
    report->objects = (uint32_t)length;
    report->packet_words = (uint32_t)ceil(sqrt((double)length) / 64);
    for (; marks > 0; length = marks, marks /= 2) {
        uint64_t age = decode_number(in);
        if (age < marks || age >= last_age || age > report->version)
            return fail(failure, "its versions are out of order");
        struct sequence *sequence = &report->sequences[report->count++];
        *sequence =
            (struct sequence){report->version - age, (uint32_t)length, .marks = (uint32_t)marks};
        if (!decode_marks(in, sequence, report->packet_words, failure))
            return false;
        last_age = age;
    }
    return in->at == in->end || fail(failure, "it goes on after its last sequence");
}

bool report_decode(const void *data, size_t length, struct report *report, struct failure *failure)
{
    const char *bytes = data;
    uint64_t sum;
    *report = (struct report){0};
    if (length < MAGIC_LENGTH + sizeof sum || memcmp(bytes, MAGIC, MAGIC_LENGTH) != 0)
        return fail(failure, "it is no invalidation report");
    length -= sizeof sum;
    memcpy(&sum, bytes + length, sizeof sum);
    if (le64toh(sum) != XXH3_64bits(bytes, length))
        return fail(failure, "it is cut short or damaged");
    struct decoder in = decoder_over(bytes + MAGIC_LENGTH, length - MAGIC_LENGTH);
    return decode_body(&in, report, failure);
}

void report_free(struct report *report)
{
    for (size_t i = 0; i < report->count; i++) {
        free(report->sequences[i].words);
        free(report->sequences[i].marks_before);
    }
    *report = (struct report){0};
}
