#include "transcode/product.h"

#include <inttypes.h>
#include <stdio.h>
#include <xxhash.h>

enum { TAG_DIGITS = 16 };

uint64_t product_tag(const struct original *original, const struct shape *shape)
{
    return XXH3_64bits_withSeed(shape, sizeof *shape, original->tag + TRANSCODE_EDITION);
}

struct product product_cutlist(struct original *original)
{
    struct product product = {.original = original, .order.facts.size = original->size};
    snprintf(product.name.text, sizeof product.name.text, "%016" PRIx64 ".cuts",
             product_tag(original, &product.order.shape));
    return product;
}

struct product product_segment(struct original *original, const struct cutlist *cutlist,
                               const struct profile *profile, const struct shape *shape,
                               size_t index)
{
    return (struct product){
        .original = original,
        .profile = profile,
        .order = {.facts = cutlist->facts,
                  .shape = *shape,
                  .start = cutlist->cuts[index],
                  .end = cutlist->cuts[index + 1],
                  .is_last = index + 1 == cutlist->facts.count},
        .name = product_segment_name(original, shape, index),
    };
}

struct product_name product_segment_name(const struct original *original, const struct shape *shape,
                                         size_t index)
{
    struct product_name name;
    snprintf(name.text, sizeof name.text, "%016" PRIx64 "-%zu.ts", product_tag(original, shape),
             index);
    return name;
}

bool product_parse_name(const char *name, size_t *index)
{
    if (strspn(name, "0123456789abcdef") != TAG_DIGITS || name[TAG_DIGITS] != '-')
        return false;
    struct slice digits = {name + TAG_DIGITS + 1, strcspn(name + TAG_DIGITS + 1, ".")};
    uint64_t number;
    if (!syntax_number(digits, &number) || strcmp(digits.start + digits.length, ".ts") != 0)
        return false;
    *index = min_u64(number, CUTS_MAX);
    return true;
}
