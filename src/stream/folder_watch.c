#include "stream/folder_watch.h"

#include "base/clock.h"
#include "base/log.h"
#include "stream/library.h"
#include "stream/restore.h"

#include <stdlib.h>
#include <unistd.h>

#define CHECK_INTERVAL 0.5
#define RETRY_INTERVAL 5.0
#define TRIAL_SIZE (2 * WINDOW_SIZE) /* a buffer, and the segment that is made from it */

static void let_go(struct hub *hub)
{
    struct failure reason;
    failure_set(&reason, "the cache folder %s has gone", hub->disk.path);
    hub_note_disk_fault(hub, reason.text);
    hub_unlock(hub);
    restore_close(hub);
    hub_lock(hub);
    library_retire_all(hub);
}

static bool takes_writes(const struct disk *disk)
{
    struct blob *trial = disk_scratch(disk);
    void *bytes = calloc(1, TRIAL_SIZE);
    bool works =
        trial && bytes && blob_write(trial, bytes, TRIAL_SIZE, 0) && fdatasync(trial->fd) == 0;
    free(bytes);
    blob_release(trial);
    return works;
}

static void try_again(struct hub *hub)
{
    /* What belonged to the old folder must be out of the way of what the new one has. */
    if (!hub->catalog && hub->disk_bytes > 0)
        return;
    hub_unlock(hub);
    bool works =
        (hub->catalog || restore_open(hub, NULL) == RESTORE_DONE) && takes_writes(&hub->disk);
    hub_lock(hub);
    if (!works)
        return;
    if (hub->disk_fault_is_logged)
        log_info("the cache folder %s works again", hub->disk.path);
    hub->disk_fault.text[0] = '\0';
}

void folder_watch_check(struct hub *hub, struct folder_watch *watch)
{
    double now = clock_now();
    if (now - watch->checked_at < CHECK_INTERVAL)
        return;
    watch->checked_at = now;
    hub_unlock(hub);
    bool has_gone = hub->catalog && !disk_is_claimed(&hub->disk);
    hub_lock(hub);
    if (has_gone)
        let_go(hub);
    if (!hub_disk_is_faulty(hub)) {
        watch->retry_at = 0;
    } else if (watch->retry_at == 0 || now >= watch->retry_at) {
        if (watch->retry_at > 0)
            try_again(hub);
        watch->retry_at = now + RETRY_INTERVAL;
    }
}
