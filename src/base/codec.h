/* The compact, byte-order-free encoding of what weir stores: LEB128 numbers and IEEE doubles. */
#pragma once

#include "base/extents.h"
#include "base/text.h"

void encode_number(struct text *out, uint64_t value);
void encode_real(struct text *out, double value);
void encode_extents(struct text *out, const struct extents *set);

/* Reading past the end or into nonsense sets `failed` and yields zeros: check once, at the end. */
struct decoder {
    const uint8_t *at, *end;
    bool failed;
};

struct decoder decoder_over(const void *data, size_t length);
uint64_t decode_number(struct decoder *in);
double decode_real(struct decoder *in);
/* The same, from 0 to `most`. */
uint64_t decode_count(struct decoder *in, uint64_t most);
double decode_amount(struct decoder *in, double most);
/* Adds to `set`, which the caller frees whatever the outcome. */
void decode_extents(struct decoder *in, struct extents *set);
