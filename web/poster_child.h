/* What passes between the server and the child process that decodes a poster.
 *
 *     to the child     struct poster_order, then `piece_count` times a struct extent and its bytes
 *     from the child   a uint32_t length, which is 0 if there is no picture, and a JPEG
 *
 * The pieces are the title's header and one key frame, in file order. */
#pragma once

#include "base/extents.h"

#define POSTER_COMMAND "poster-child"

enum {
    POSTER_PIECES_MAX = 16,
    POSTER_INPUT_MAX = 64 << 20,
    POSTER_JPEG_MAX = 1 << 20,
    POSTER_SECONDS_MAX = 20,
};

/* A frame in a stream of packets needs only to be put after the header. One that an index points
 * to must be found where it lies, by that container's demuxer. */
enum poster_route { POSTER_SPLICE, POSTER_SEEK_MP4, POSTER_SEEK_AVI };

struct poster_order {
    uint64_t file_size, piece_count, route;
    double time; /* within the key frame's group */
};

int poster_child(int count, char **arguments);
