#include "base/codec.h"

#include <math.h>
#include <string.h>

void encode_number(struct text *out, uint64_t value)
{
    uint8_t bytes[10];
    size_t length = 0;
    for (; value >= 0x80; value >>= 7)
        bytes[length++] = (uint8_t)(value | 0x80);
    bytes[length++] = (uint8_t)value;
    text_append(out, bytes, length);
}

void encode_real(struct text *out, double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    encode_number(out, bits);
}

void encode_extents(struct text *out, const struct extents *set)
{
    encode_number(out, set->count);
    uint64_t previous_end = 0;
    for (size_t i = 0; i < set->count; i++) {
        encode_number(out, set->items[i].start - previous_end);
        encode_number(out, extent_length(set->items[i]));
        previous_end = set->items[i].end;
    }
}

struct decoder decoder_over(const void *data, size_t length)
{
    const uint8_t *bytes = data;
    return (struct decoder){.at = bytes, .end = bytes ? bytes + length : NULL};
}

uint64_t decode_number(struct decoder *in)
{
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64 && in->at != in->end && !in->failed; shift += 7) {
        uint8_t byte = *in->at++;
        value |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return value;
    }
    in->failed = true;
    return 0;
}

double decode_real(struct decoder *in)
{
    uint64_t bits = decode_number(in);
    double value;
    memcpy(&value, &bits, sizeof value);
    in->failed |= isnan(value) != 0;
    return in->failed ? 0 : value;
}

uint64_t decode_count(struct decoder *in, uint64_t most)
{
    uint64_t count = decode_number(in);
    in->failed |= count > most;
    return in->failed ? 0 : count;
}

double decode_amount(struct decoder *in, double most)
{
    double amount = decode_real(in);
    in->failed |= amount < 0 || amount > most;
    return in->failed ? 0 : amount;
}

void decode_extents(struct decoder *in, struct extents *set)
{
    uint64_t previous_end = 0;
    for (uint64_t left = decode_number(in); left && !in->failed; left--) {
        struct extent next;
        next.start = previous_end + decode_number(in);
        next.end = next.start + decode_number(in);
        bool ordered = previous_end <= next.start && next.start < next.end;
        in->failed |= !ordered || !extents_add(set, next);
        previous_end = next.end;
    }
}
