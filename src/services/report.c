/* Reading a report's marks. */
#include "services/report.h"

#include <math.h>
#include <stdlib.h>
#include <xxhash.h>

uint32_t report_number(const char *path, size_t length, bool is_folder, uint32_t objects)
{
    return (uint32_t)(XXH3_64bits_withSeed(path, length, is_folder) % objects);
}

enum report_verdict report_judge(const struct report *report, uint64_t epoch, uint64_t version,
                                 size_t *depth)
{
    if (epoch != report->epoch || version > report->version)
        return REPORT_DOUBT_ALL;
    if (version == report->version)
        return REPORT_KEEP_ALL;
    for (*depth = report->count; (*depth)-- > 0;) {
        if (report->sequences[*depth].since <= version)
            return REPORT_DROP_MARKED;
    }
    return REPORT_DOUBT_ALL;
}

static uint32_t count_marks_before(const struct report *report, const struct sequence *sequence,
                                   uint32_t bit)
{
    uint32_t word = bit / 64, packet = word / report->packet_words;
    uint32_t count = sequence->marks_before[packet];
    for (uint32_t i = packet * report->packet_words; i < word; i++)
        count += (uint32_t)__builtin_popcountll(sequence->words[i]);
    uint64_t lower = (UINT64_C(1) << bit % 64) - 1;
    return count + (uint32_t)__builtin_popcountll(sequence->words[word] & lower);
}

bool report_marks(const struct report *report, size_t depth, uint32_t number)
{
    for (const struct sequence *sequence = report->sequences; bit_is_set(sequence->words, number);
         sequence++) {
        if (sequence == &report->sequences[depth])
            return true;
        number = count_marks_before(report, sequence, number);
    }
    return false;
}

uint64_t *report_expand(const struct report *report, size_t depth)
{
    size_t word_count = round_up(report->objects, 64) / 64;
    uint64_t *marked = calloc(word_count, sizeof *marked);
    uint32_t places[REPORT_SEQUENCES_MAX] = {0}; /* the next bit of each later sequence */
    for (size_t word = 0; marked && word < word_count; word++) {
        for (uint64_t left = report->sequences[0].words[word]; left; left &= left - 1) {
            size_t next = 1;
            while (next <= depth && bit_is_set(report->sequences[next].words, places[next]++))
                next++;
            marked[word] |= next > depth ? left & -left : 0;
        }
    }
    return marked;
}

enum report_scheme report_choose(const struct report *report, size_t depth, uint64_t held)
{
    double objects = report->objects, marks = report->sequences[depth].marks, root = sqrt(objects);
    double whole = 2 * (objects - marks);
    double each = whole / root + (root - 1) * log2(objects / marks);
    return each * (double)held < whole ? SCHEME_BB : SCHEME_BS;
}
