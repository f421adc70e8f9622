#include "stream/bulletin.h"

#include "services/report.h"

#include <stdlib.h>

struct bulletin *bulletin_create(void)
{
    struct bulletin *bulletin = calloc(1, sizeof *bulletin);
    if (!bulletin)
        return NULL;
    arc4random_buf(&bulletin->epoch, sizeof bulletin->epoch);
    bulletin->epoch = bulletin->epoch >> 12 | 1; /* never 0, and JSON holds it exactly */
    return bulletin;
}

void bulletin_note_number(struct bulletin *bulletin, uint32_t number)
{
    if (!bulletin)
        return;
    bulletin->numbers[bulletin->version++ % BULLETIN_CHANGES_MAX] = number;
    bulletin->horizon += bulletin->version - bulletin->horizon > BULLETIN_CHANGES_MAX;
}

void bulletin_note(struct bulletin *bulletin, const char *key)
{
    if (bulletin)
        bulletin_note_number(bulletin,
                             report_number(key, strcspn(key, "?#"), false, BULLETIN_OBJECTS));
}

void bulletin_note_unknown(struct bulletin *bulletin)
{
    if (bulletin)
        bulletin->horizon = ++bulletin->version;
}

/* A child may hold paths that the parent has never seen, so only a folder can stand for them. */
void bulletin_note_prefix(struct bulletin *bulletin, const char *prefix)
{
    size_t length = strlen(prefix);
    if (strpbrk(prefix, "?#"))
        bulletin_note(bulletin, prefix);
    else if (length && prefix[length - 1] == '/')
        bulletin_note_number(bulletin, report_number(prefix, length, true, BULLETIN_OBJECTS));
    else
        bulletin_note_unknown(bulletin);
}

static uint64_t first_wanted(const struct bulletin *bulletin, const struct report_place *reader)
{
    if (!reader)
        return bulletin->horizon;
    bool is_covered = reader->epoch == bulletin->epoch && reader->version >= bulletin->horizon;
    return is_covered ? min_u64(reader->version, bulletin->version) : bulletin->version;
}

bool control_make_report(struct hub *hub, const struct report_place *reader, struct text *out)
{
    struct bulletin *bulletin = hub->bulletin;
    if (!bulletin)
        return false;
    hub_lock(hub);
    uint64_t first = first_wanted(bulletin, reader);
    size_t count = bulletin->version - first;
    uint32_t *numbers = calloc(count + 1, sizeof *numbers);
    for (size_t i = 0; numbers && i < count; i++)
        numbers[i] = bulletin->numbers[(first + i) % BULLETIN_CHANGES_MAX];
    struct change_list changes = {bulletin->epoch, bulletin->version, BULLETIN_OBJECTS, numbers,
                                  count};
    bulletin->reports++;
    hub_unlock(hub);
    out->failed |= !numbers;
    if (numbers)
        report_encode(&changes, out);
    free(numbers);
    return true;
}
