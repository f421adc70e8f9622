#include "store/audit.h"

#include "store/catalog.h"

#include <stdlib.h>
#include <unistd.h>

struct inspection {
    struct audit *audit;
    struct disk disk;
    struct disk_listing listing;
    uint8_t *packed;
    const char *key; /* of the title whose segments come next */
};

static bool note_title(void *context, const struct catalog_title *title)
{
    struct inspection *inspection = context;
    inspection->key = title->key;
    inspection->audit->titles++;
    return true;
}

static bool check_segment(void *context, const struct segment *segment)
{
    struct inspection *inspection = context;
    struct audit *audit = inspection->audit;
    struct failure problem;
    struct blob *blob;
    enum segment_health health = segment_open(&inspection->disk, segment, &blob, &problem);
    if (health == SEGMENT_SOUND)
        health = segment_verify(segment, blob, inspection->packed, &problem);
    blob_release(blob);
    disk_listing_claim(&inspection->listing, segment->file);
    if (health == SEGMENT_SOUND) {
        audit->segments++;
        audit->bytes += segment->extents.bytes;
        return true;
    }
    audit->damaged_segments++;
    audit->on_problem(audit->context, inspection->key, problem.text);
    if (audit->repair && health == SEGMENT_DAMAGED)
        disk_erase(&inspection->disk, segment->file);
    return health != SEGMENT_DAMAGED;
}

static enum catalog_outcome check_catalog(struct inspection *inspection, struct failure *failure)
{
    struct catalog_walk walk = {.title = note_title,
                                .segment = check_segment,
                                .context = inspection,
                                .dry_run = !inspection->audit->repair};
    struct catalog *catalog;
    enum catalog_outcome outcome = catalog_open(&inspection->disk, &catalog, failure);
    if (outcome == CATALOG_READY)
        outcome = catalog_check(catalog, failure);
    if (outcome == CATALOG_READY)
        outcome = catalog_walk(catalog, &walk, failure);
    catalog_close(catalog);
    inspection->audit->bad_records = walk.bad_records;
    return outcome;
}

/* Leaves an empty catalog in its place, so that the folder is still a cache folder. */
static bool replace_catalog(const struct disk *disk, struct failure *failure)
{
    struct catalog *catalog = NULL;
    bool replaced =
        catalog_set_aside(disk, failure) && catalog_open(disk, &catalog, failure) == CATALOG_READY;
    catalog_close(catalog);
    return replaced;
}

static bool inspect(struct inspection *inspection, struct failure *failure)
{
    struct audit *audit = inspection->audit;
    enum catalog_outcome outcome = check_catalog(inspection, failure);
    audit->catalog_damaged = outcome == CATALOG_DAMAGED;
    if (audit->catalog_damaged) {
        audit->on_problem(audit->context, NULL, failure->text);
        if (audit->repair && !replace_catalog(&inspection->disk, failure))
            return false;
    } else if (outcome != CATALOG_READY) {
        return false;
    }
    for (size_t i = 0; i < inspection->listing.count; i++) {
        if (inspection->listing.claimed[i])
            continue;
        audit->stray_files++;
        if (audit->repair)
            disk_erase(&inspection->disk, inspection->listing.files[i]);
    }
    return true;
}

bool audit_run(const char *path, struct audit *audit, struct failure *failure)
{
    struct inspection inspection = {.audit = audit, .disk = {.path = (char *)path, .lock = -1}};
    if (access(disk_path(&inspection.disk, "catalog.db").text, F_OK) != 0)
        return fail(failure, "%s is not a cache folder: catalog.db: %m", path);
    inspection.packed = malloc(WINDOW_SIZE);
    bool checked = (inspection.packed || fail(failure, "out of memory")) &&
                   disk_claim(&inspection.disk, failure) == DISK_READY &&
                   disk_list(&inspection.disk, &inspection.listing, failure) &&
                   inspect(&inspection, failure);
    disk_listing_free(&inspection.listing);
    disk_release(&inspection.disk);
    free(inspection.packed);
    return checked;
}
