/* The playlists of renditions. Pure. */
#pragma once

#include "transcode/adapt.h"
#include "transcode/address.h"
#include "transcode/product.h"

void menu_write_segments(const struct address *address, const struct original *original,
                         const struct cutlist *cutlist, const struct shape *shape,
                         struct text *out);
void menu_write_offers(const struct address *address, const struct offer *offers, size_t count,
                       struct text *out);
/* The origin's own HLS master, with just the variants that suit the client and the address's
 * profile. For auto, the lightest stays whatever the client's rate. */
bool menu_narrow_master(const struct address *address, const char *target,
                        const struct text *master, struct text *out, struct failure *failure);
