/* The bytes of a file or pipe, unpacked if they are gzip, bzip2, xz or zstd. A reader looks at
 * what is buffered and then consumes it, so a format can be recognised without seeking. */
#pragma once

#include "base/failure.h"

enum { INTAKE_WINDOW = 256 * 1024 };

struct intake;

struct intake_view {
    const char *data; /* valid until the next intake_peek */
    size_t length;
};

/* "-" is standard input. */
struct intake *intake_open(const char *path, struct failure *failure);
void intake_close(struct intake *intake);
/* For messages: the path, or "standard input". */
const char *intake_name(const struct intake *intake);

/* At least `wanted` bytes (at most INTAKE_WINDOW), unless the intake ends or fails first. */
struct intake_view intake_peek(struct intake *intake, size_t wanted);
void intake_consume(struct intake *intake, size_t length);
/* After a short view: whether that was the intake's proper end. */
bool intake_ended_well(const struct intake *intake, struct failure *failure);

/* Before anything is consumed: whether this is text. If so, it is read as UTF-8 from here on,
 * even where it was saved as UTF-16 or UTF-32. */
bool intake_begin_text(struct intake *intake);
