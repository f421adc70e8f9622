/* A product is one thing that can be made of an original: its cutlist, or a segment. */
#pragma once

#include "media/transcode/transcode.h"
#include "transcode/original.h"

struct product_name {
    char text[48];
};

struct product {
    struct original *original;     /* borrowed */
    const struct profile *profile; /* NULL for the cutlist */
    struct transcode_order order;
    struct product_name name; /* the same only for the same bytes in and the same order */
};

/* What all segments of one rendition have in common. */
uint64_t product_tag(const struct original *original, const struct shape *shape);

struct product product_cutlist(struct original *original);
struct product product_segment(struct original *original, const struct cutlist *cutlist,
                               const struct profile *profile, const struct shape *shape,
                               size_t index);
/* As it is in a segment's URL. */
struct product_name product_segment_name(const struct original *original, const struct shape *shape,
                                         size_t index);
/* The index in a name of that form. */
bool product_parse_name(const char *name, size_t *index);
