/* A reservation as it is stored. Members may be added; any other change needs a new format. */
#include "web/reservations/reservation.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { WARDS_MAX = 1024 };

// clang-format off
static json_t *encode_path(const struct booked_path *path)
{
    json_t *wards = json_array();
    for (const struct ward *ward = path->wards; ward && ward < path->wards + path->ward_count; ward++)
        json_array_append_new(wards, json_pack("{so so so}",
            "name", json_sprintf("%016" PRIx64, ward->name),
            "size", json_count(ward->size),
            "planned", json_count(ward->planned)));
    return json_pack("{so so sb sb so so so}",
        "key", json_text(path->key),
        "target", json_text(path->target),
        "admitted", path->is_admitted,
        "refresh", path->wants_refresh,
        "requests", json_count(path->requests),
        "hits", json_count(path->hits),
        "titles", wards);
}

json_t *reservation_encode(const struct reservation *reservation)
{
    json_t *paths = json_array();
    reservation_each_path (path, reservation) {
        if (json_array_append_new(paths, encode_path(path)) != 0) {
            json_decref(paths);
            return NULL;
        }
    }
    return json_pack("{ss ss ss so sf sf sf sb sb so sO}",
        "id", reservation->id,
        "owner", reservation->owner,
        "profile", reservation->profile,
        "bytes", json_count(reservation->booking.bytes),
        "begin", reservation->booking.begin,
        "end", reservation->booking.end,
        "created", reservation->created,
        "whole", reservation->is_whole,
        "cancelled", reservation->is_cancelled,
        "paths", paths,
        "log", reservation->log);
}
// clang-format on

static bool decode_wards(struct booked_path *path, const json_t *wards)
{
    size_t count = json_array_size(wards);
    if (count == 0)
        return true;
    if (count > WARDS_MAX || path->wards || !(path->wards = calloc(count, sizeof *path->wards)))
        return false;
    for (; path->ward_count < count; path->ward_count++) {
        const json_t *ward = json_array_get(wards, path->ward_count);
        path->wards[path->ward_count] = (struct ward){
            .name = strtoull(json_text_at(ward, "name"), NULL, 16),
            .size = json_count_at(ward, "size"),
            .planned = json_count_at(ward, "planned"),
        };
    }
    return true;
}

static bool decode_path(struct reservation *reservation, const json_t *stored)
{
    const char *key = json_text_at(stored, "key"), *target = json_text_at(stored, "target");
    struct booked_path *path =
        *key == '/' && *target == '/' ? reservation_obtain_path(reservation, key, target) : NULL;
    if (!path)
        return false;
    path->is_admitted = json_is_true(json_object_get(stored, "admitted"));
    path->wants_refresh = json_is_true(json_object_get(stored, "refresh"));
    path->requests = json_count_at(stored, "requests");
    path->hits = json_count_at(stored, "hits");
    return decode_wards(path, json_object_get(stored, "titles"));
}

static bool decode_word(char *word, size_t room, const json_t *stored, const char *member)
{
    return (size_t)snprintf(word, room, "%s", json_text_at(stored, member)) < room;
}

static bool decode(struct reservation *reservation, json_t *stored)
{
    const json_t *paths = json_object_get(stored, "paths");
    struct booking *booking = &reservation->booking;
    *booking = (struct booking){json_count_at(stored, "bytes"), json_number_at(stored, "begin"),
                                json_number_at(stored, "end")};
    reservation->created = json_number_at(stored, "created");
    reservation->is_whole = json_is_true(json_object_get(stored, "whole"));
    reservation->is_cancelled = json_is_true(json_object_get(stored, "cancelled"));
    bool is_sound =
        decode_word(reservation->id, sizeof reservation->id, stored, "id") &&
        decode_word(reservation->owner, sizeof reservation->owner, stored, "owner") &&
        decode_word(reservation->profile, sizeof reservation->profile, stored, "profile") &&
        strspn(reservation->id, "0123456789abcdef") == RESERVATION_ID_DIGITS &&
        booking->bytes <= RESERVATION_BYTES_MAX && booking->begin <= booking->end &&
        json_is_array(paths) && json_array_size(paths) <= RESERVATION_PATHS_MAX &&
        json_array_extend(reservation->log, json_object_get(stored, "log")) == 0;
    for (size_t i = 0; is_sound && i < json_array_size(paths); i++)
        is_sound = decode_path(reservation, json_array_get(paths, i));
    return is_sound;
}

struct reservation *reservation_decode(json_t *stored)
{
    struct reservation *reservation = reservation_create();
    if (reservation && decode(reservation, stored))
        return reservation;
    reservation_free(reservation);
    return NULL;
}
