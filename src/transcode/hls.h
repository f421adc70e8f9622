/* The HLS playlists that lead to transcoded renditions. Pure. */
#pragma once

#include "transcode/adapt.h"
#include "transcode/address.h"
#include "transcode/product.h"

void hls_write_media(const struct address *address, const struct original *original,
                     const struct cutlist *cutlist, const struct shape *shape, struct text *out);
void hls_write_master(const struct address *address, const struct offer *offers, size_t count,
                      struct text *out);
/* The origin's own HLS master, with just the variants that suit the client and the address's
 * profile. For auto, the lightest stays whatever the client's rate. */
bool hls_narrow_master(const struct address *address, const char *target, const struct text *master,
                       struct text *out, struct failure *failure);
