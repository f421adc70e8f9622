/* Products in the cache. Each is a title like any other, under the same quota and policy. Its key
 * is its source's with a fragment, which no request can have, so the only way to it is through a
 * commission. */
#pragma once

#include "transcode/product.h"

/* A product that has been made. */
struct goods {
    struct blob *blob; /* in memory */
    size_t length;
    double cpu_seconds;
};

/* The product's title, if all its bytes are at hand. */
struct title *stock_find(const struct product *product);
/* Offers the goods to the cache, letting go of the lock meanwhile. Returns as stock_find does. */
struct title *stock_put(const struct product *product, const struct goods *goods);
/* Without the lock. False if the product is not in stock. */
bool stock_read(const struct product *product, struct reader *reader, struct text *bytes);
/* Drops what was made of other versions while the source was not in the cache to be replaced. */
void stock_drop_outdated(const struct original *original);

uint64_t stock_held_bytes(const struct hub *hub);
/* Adds an ETag that is made from the bytes, since a second making need not give the same. */
bool stock_add_tag(struct fields *fields, const void *bytes, size_t length);
