/* Staging in the background. An admin's request is a batch of paths, which go to the hub a few at
 * a time and only in the batch's hours. Unfinished batches are kept in the cache folder's
 * stage-queue.json, and go on after a restart.
 *
 * Safe from any thread. Its lock is taken after the live settings' and before the hub's. */
#pragma once

#include "web/live_settings.h"

struct stage_queue;

struct stage_queue *stage_queue_start(struct hub *hub, struct live_settings *live,
                                      struct failure *failure);
void stage_queue_stop(struct stage_queue *queue);

/* `targets` is an array of checked request targets. `hours` is as hours_parse takes it, or empty
 * to follow the stage-hours setting. Returns the batch's id, or 0 on failure. */
uint64_t stage_queue_add(struct stage_queue *queue, const json_t *targets, const char *hours,
                         struct failure *failure);
/* Drops the batch's jobs that have not begun. False if there is no such batch. */
bool stage_queue_cancel(struct stage_queue *queue, uint64_t id);

/* An array, newest first, of the batch with this id, or of the latest ones for 0. */
json_t *stage_queue_report(struct stage_queue *queue, uint64_t id);
/* The jobs that the hub does not know of yet. */
uint64_t stage_queue_waiting(struct stage_queue *queue);
