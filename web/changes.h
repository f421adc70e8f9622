/* The log of what admins have done: JSON lines in the cache folder's changes.log, with the latest
 * in memory for the API. Safe from any thread. */
#pragma once

#include "web/json.h"

struct changes;

struct changes *changes_open(const char *cache_dir);
void changes_close(struct changes *changes);

/* `who` is a client's address or a signal's name; `action` is one word. */
PRINTF_LIKE(4)
void changes_record(struct changes *changes, const char *who, const char *action,
                    const char *format, ...);
/* Newest first. */
json_t *changes_recent(struct changes *changes);
