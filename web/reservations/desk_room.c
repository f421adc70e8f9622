/* What may be booked. */
#include "web/reservations/desk.h"

#include "base/clock.h"
#include "base/units.h"
#include "http/date.h"

#include <string.h>

static bool fits_in_space(struct desk *desk, const struct text *others, struct booking wanted,
                          uint64_t limit, struct booking *full, struct failure *failure)
{
    if (ledger_fits((const struct booking *)others->data, others->length / sizeof wanted, wanted,
                    limit, full))
        return true;
    desk->refusals++;
    return fail(failure,
                "%s does not fit: only %s of the %s for reservations is free from %s to %s",
                units_size(wanted.bytes).text, units_size(full->bytes).text, units_size(limit).text,
                date_format(full->begin).text, date_format(full->end).text);
}

bool desk_has_room(struct desk *desk, const struct reservation *reservation, uint64_t limit,
                   struct booking *full, struct failure *failure)
{
    struct text others = {0};
    size_t owned = 0, count = 0, paths = reservation->path_count;
    double now = clock_wall();
    list_each (struct reservation, other, &desk->reservations, link) {
        if (reservation_is_over(other, now) || strcmp(other->id, reservation->id) == 0)
            continue;
        text_append(&others, &other->booking, sizeof other->booking);
        owned += strcmp(other->owner, reservation->owner) == 0;
        paths += other->path_count;
        count++;
    }
    const struct reservation *before = desk_find(desk, reservation->id);
    struct booking wanted = reservation->booking;
    wanted.begin = before ? before->booking.end : wanted.begin; /* what was promised stands */
    bool has_room = false;
    if (others.failed)
        failure_set(failure, "out of memory");
    else if (count >= DESK_RESERVATIONS_MAX)
        failure_set(failure, "there are %d reservations already", DESK_RESERVATIONS_MAX);
    else if (owned >= DESK_OWNED_MAX && strcmp(reservation->owner, DESK_ADMIN) != 0)
        failure_set(failure, "%s has %d reservations already", reservation->owner, DESK_OWNED_MAX);
    else if (reservation->path_count > RESERVATION_PATHS_MAX || paths > DESK_PATHS_MAX)
        failure_set(failure, "a reservation has at most %d paths, and all together %d",
                    RESERVATION_PATHS_MAX, DESK_PATHS_MAX);
    else
        has_room = fits_in_space(desk, &others, wanted, limit, full, failure);
    text_free(&others);
    return has_room;
}

bool desk_is_booked(const struct desk *desk, const char *key)
{
    double now = clock_wall();
    size_t length = strcspn(key, "#");
    list_each (struct reservation, reservation, &desk->reservations, link) {
        if (reservation_is_over(reservation, now))
            continue;
        /* Purging a path takes its renditions and its queries with it. */
        reservation_each_path (path, reservation) {
            if (strncmp(path->key, key, length) == 0 && strchr("#?", path->key[length]))
                return true;
        }
    }
    return false;
}
