/* What libavformat does not tell about a file: where a seek lands, which bytes among the frames are
 * header, and whether the file is whole. It is learnt by stepping from one of the container's
 * elements to the next. */
#pragma once

#include "base/extents.h"
#include "base/failure.h"
#include "base/text.h"

enum { OUTLINE_STEP_BYTES = 288 }; /* enough for an Ogg page's head, the longest */

struct outline {
    uint64_t size;
    uint64_t next;        /* the offset of the next element */
    struct text landings; /* of uint64_t, rising */
    struct extents header;
    struct failure *failure;

    uint64_t segment_end; /* Matroska */
    bool in_cluster;
    unsigned stride, video_pid; /* MPEG-TS */
    uint64_t tables_at;
    bool after_tables;
};

/* Takes in the element at `outline->next`, and moves that on. It sees OUTLINE_STEP_BYTES, with
 * zeros for those past the end of the file. */
typedef bool outline_step(struct outline *outline, const uint8_t *bytes);

outline_step outline_mp4, outline_matroska, outline_ts, outline_flv, outline_ogg, outline_riff;

/* The length of the MP4 box that starts with these 16 bytes, `left` bytes from the end of its
 * parent; 0 if they are no box. */
uint64_t outline_box_length(const uint8_t *bytes, uint64_t left);
/* 188 or 192 if the bytes begin with transport packets of that length; else 0. */
unsigned outline_ts_stride(const uint8_t *bytes, size_t length);

/* Sets the reason and returns false. */
bool outline_truncated(const struct outline *outline, const char *what, uint64_t end);

void outline_free(struct outline *outline);
