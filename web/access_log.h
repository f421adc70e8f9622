/* One line a request, in Combined or JSON form; docs/logs.md describes both. The threads that serve
 * players only add to a buffer, and a thread of the log's own writes it out. Lines that would
 * overflow the buffer are dropped and counted. */
#pragma once

#include "web/player.h"

struct access_log;

/* It logs nothing until access_log_open. */
struct access_log *access_log_create(struct failure *failure);
/* Opens `path` anew: "" for no log, "-" for standard output. A failure keeps the earlier file. */
bool access_log_open(struct access_log *log, const char *path, enum access_format format,
                     struct failure *failure);
void access_log_add(struct access_log *log, const struct access_record *record);
uint64_t access_log_dropped(const struct access_log *log);
/* Writes what is left. */
void access_log_destroy(struct access_log *log);
