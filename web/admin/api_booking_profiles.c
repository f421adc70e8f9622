/* A profile is a named list of paths, which is reserved for a while when its user arrives. */
#include "web/admin/booking.h"

#include "base/clock.h"
#include "base/units.h"

#include <math.h>
#include <string.h>

enum { BOOKING_PROFILES_MAX = 1000 };

bool api_profiles(struct call *call)
{
    struct desk *desk = call->console->desk;
    json_t *list = json_array(), *profile;
    const char *name;
    desk_lock(desk);
    json_object_foreach (desk->profiles, name, profile) {
        json_t *described = json_pack("{ss}", "name", name);
        json_object_update_new(described, json_deep_copy(profile));
        json_array_append_new(list, described);
    }
    desk_unlock(desk);
    return call_reply(call, json_pack("{so}", "profiles", list));
}

static bool read_duration(struct call *call, double *duration)
{
    const char *text = json_string_value(json_object_get(call->body, "duration"));
    *duration = json_number_at(call->body, "duration");
    if (text && !units_parse_time(text, duration, &call->failure))
        return fail(&call->failure, "duration: %s", call->failure.text);
    return (*duration > 0 && *duration <= BOOKING_SPAN_MAX) ||
           fail(&call->failure, "duration: give seconds, or a time like \"8h\", up to ten years");
}

static bool check_list(struct call *call, const json_t *list)
{
    json_t *paths = booking_check_paths(call, list);
    bool is_sound =
        paths && (json_object_size(paths) || fail(&call->failure, "paths: give at least one"));
    json_decref(paths);
    return is_sound;
}

bool api_profile_define(struct call *call)
{
    static const char *const members[] = {"name", "bytes", "duration", "paths", "whole", NULL};
    const char *name = call_check_members(call, members) ? booking_read_name(call) : NULL;
    const json_t *paths = json_object_get(call->body, "paths");
    uint64_t bytes;
    double duration;
    bool is_whole;
    if (!name || !booking_read_bytes(call, &bytes) || !read_duration(call, &duration) ||
        !booking_read_whole(call, &is_whole) || !check_list(call, paths))
        return false;
    json_t *profile = json_pack("{so sf sb so}", "bytes", json_count(bytes), "duration", duration,
                                "whole", is_whole, "paths", json_deep_copy(paths));
    if (!booking_put_entry(call, &call->console->desk->profiles, BOOKING_PROFILES_MAX, name,
                           profile))
        return false;
    call_record(call, "profile", "%s is defined", name);
    return api_profiles(call);
}

bool api_profile_remove(struct call *call)
{
    if (!booking_remove_entry(call, &call->console->desk->profiles, "profile"))
        return false;
    return api_profiles(call);
}

static const struct reservation *find_stay(const struct desk *desk, const char *name, double now)
{
    list_each (struct reservation, reservation, &desk->reservations, link) {
        if (!reservation_is_over(reservation, now) && strcmp(reservation->profile, name) == 0)
            return reservation;
    }
    return NULL;
}

static struct reservation *begin_stay(const char *name, const json_t *profile, double now)
{
    struct reservation *stay = reservation_create();
    if (!stay)
        return NULL;
    snprintf(stay->owner, sizeof stay->owner, DESK_ADMIN);
    snprintf(stay->profile, sizeof stay->profile, "%s", name);
    stay->booking.bytes = min_u64(json_count_at(profile, "bytes"), RESERVATION_BYTES_MAX);
    stay->created = stay->booking.begin = stay->booking.end = now;
    stay->is_whole = json_is_true(json_object_get(profile, "whole"));
    reservation_log(stay, now, "booked", NULL);
    return stay;
}

/* Arriving again prolongs the stay. */
static bool arrive(struct call *call, const json_t *profile, json_t *paths)
{
    double now = clock_wall();
    const struct reservation *earlier = find_stay(call->console->desk, call->subject, now);
    struct reservation *stay =
        earlier ? desk_draft(earlier) : begin_stay(call->subject, profile, now);
    if (!stay)
        return call_out_of_memory(call);
    stay->booking.end = fmax(stay->booking.end, now + json_number_at(profile, "duration"));
    call->status = earlier ? MHD_HTTP_OK : MHD_HTTP_CREATED;
    if (booking_add_paths(call, stay, paths))
        return booking_confirm(call, stay, "arrive");
    reservation_free(stay);
    return false;
}

bool api_profile_arrive(struct call *call)
{
    struct desk *desk = call->console->desk;
    if (json_object_size(call->body))
        return fail(&call->failure, "this route takes no members");
    desk_lock(desk);
    const json_t *profile = json_object_get(desk->profiles, call->subject);
    json_t *paths = profile ? booking_check_paths(call, json_object_get(profile, "paths")) : NULL;
    bool has_arrived =
        profile ? paths && arrive(call, profile, paths)
                : call_refuse(call, MHD_HTTP_NOT_FOUND, "there is no profile %s", call->subject);
    desk_unlock(desk);
    json_decref(paths);
    return has_arrived;
}
