#include "web/admin/booking.h"

#include "base/clock.h"
#include "base/units.h"
#include "stream/control_services.h"

#include <stdlib.h>
#include <string.h>

bool booking_read_bytes(struct call *call, uint64_t *bytes)
{
    const char *text = json_string_value(json_object_get(call->body, "bytes"));
    *bytes = json_count_at(call->body, "bytes");
    if (text && !units_parse_size(text, bytes, &call->failure))
        return fail(&call->failure, "bytes: %s", call->failure.text);
    return (*bytes > 0 && *bytes <= RESERVATION_BYTES_MAX) ||
           fail(&call->failure, "bytes: give a whole number above zero, or a size like \"20G\"");
}

bool booking_read_whole(struct call *call, bool *is_whole)
{
    const json_t *whole = json_object_get(call->body, "whole");
    *is_whole = json_is_true(whole);
    return !whole || json_is_boolean(whole) || fail(&call->failure, "whole: give true or false");
}

const char *booking_read_name(struct call *call)
{
    const char *name = json_text_at(call->body, "name");
    size_t length =
        strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.@");
    if (length > 0 && length < SETTINGS_NAME_MAX && !name[length] && *name != '.')
        return name;
    failure_set(&call->failure, "name: give 1 to %d letters, digits, or any of - _ . @",
                SETTINGS_NAME_MAX - 1);
    return NULL;
}

static bool add_by_key(struct call *call, json_t *target, json_t *by_key)
{
    if (json_string_length(target) > RESERVATION_PATH_MAX)
        return fail(&call->failure, "a path has at most %d bytes", RESERVATION_PATH_MAX);
    struct text key = {0};
    bool is_added = call_find_key(call, json_string_value(target), &key) &&
                    (json_object_set(by_key, key.data, target) == 0 || call_out_of_memory(call));
    text_free(&key);
    return is_added;
}

json_t *booking_check_paths(struct call *call, const json_t *paths)
{
    json_t *targets = call_check_paths(call, paths, RESERVATION_PATHS_MAX), *by_key = json_object();
    bool is_sound = targets;
    for (size_t i = 0; is_sound && i < json_array_size(targets); i++)
        is_sound = add_by_key(call, json_array_get(targets, i), by_key);
    json_decref(targets);
    if (is_sound)
        return by_key;
    json_decref(by_key);
    return NULL;
}

bool booking_add_paths(struct call *call, struct reservation *reservation, json_t *paths)
{
    const char *key;
    json_t *target;
    json_object_foreach (paths, key, target) {
        if (!reservation_obtain_path(reservation, key, json_string_value(target)))
            return call_out_of_memory(call);
    }
    return true;
}

static bool check_room(struct call *call, const struct reservation *reservation)
{
    struct desk *desk = call->console->desk;
    uint64_t limit = control_reserve_terms(desk->hub).limit;
    struct booking full = {0};
    if (desk_has_room(desk, reservation, limit, &full, &call->failure))
        return true;
    call->status = MHD_HTTP_CONFLICT;
    if (full.end > 0)
        call->details = json_pack("{s{so so so}}", "full", "begin", json_measure(full.begin), "end",
                                  json_measure(full.end), "free_bytes", json_count(full.bytes));
    return limit ? false : fail(&call->failure, "reservations are off: set reserve-max");
}

static bool not_stored(struct call *call)
{
    return call_refuse(call, MHD_HTTP_SERVICE_UNAVAILABLE, "it could not be stored: %s",
                       call->failure.text);
}

bool booking_confirm(struct call *call, struct reservation *reservation, const char *action)
{
    if (!check_room(call, reservation)) {
        reservation_free(reservation);
        return false;
    }
    if (!desk_commit(call->console->desk, reservation, &call->failure))
        return not_stored(call);
    if (reservation->is_cancelled)
        call_record(call, action, "reservation %.8s is cancelled", reservation->id);
    else
        call_record(call, action, "reservation %.8s, now %s for %zu path%s", reservation->id,
                    units_size(reservation->booking.bytes).text, reservation->path_count,
                    reservation->path_count == 1 ? "" : "s");
    return call_reply(call, reservation_describe(reservation, true, clock_wall()));
}

bool booking_put_entry(struct call *call, json_t **book, size_t most, const char *name,
                       json_t *entry)
{
    struct desk *desk = call->console->desk;
    if (!entry)
        return call_out_of_memory(call);
    desk_lock(desk);
    bool is_put = false;
    if (json_object_size(*book) < most || json_object_get(*book, name)) {
        is_put = desk_set_entry(desk, book, name, entry, &call->failure) || not_stored(call);
    } else {
        json_decref(entry);
        call->status = MHD_HTTP_CONFLICT;
        failure_set(&call->failure, "there are %zu already", most);
    }
    desk_unlock(desk);
    return is_put;
}

bool booking_remove_entry(struct call *call, json_t **book, const char *kind)
{
    struct desk *desk = call->console->desk;
    const char *name = call->subject;
    desk_lock(desk);
    bool is_removed =
        json_object_get(*book, name)
            ? desk_set_entry(desk, book, name, NULL, &call->failure) || not_stored(call)
            : call_refuse(call, MHD_HTTP_NOT_FOUND, "there is no %s %s", kind, name);
    desk_unlock(desk);
    if (is_removed)
        call_record(call, kind, "%s is removed", name);
    return is_removed;
}
