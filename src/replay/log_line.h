/* One line of an access log: Common, Combined, Squid's own, or either of weir's. */
#pragma once

#include "base/common.h"

struct log_line {
    double time, duration;       /* from when the request began; the latter is 0 if unknown */
    uint64_t client, target_key; /* hashes */
    char method[16];
    char path[4096]; /* the start of the target, as it was logged */
    unsigned status;
    uint64_t bytes;
    uint64_t offset, size; /* only weir logs these; 0 elsewhere */
};

bool log_line_parse(const char *text, struct log_line *line);
/* Cuts any scheme, host and query from the path, and undoes its escapes. */
void log_line_decode_path(struct log_line *line);
