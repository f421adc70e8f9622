/* Owners: people whose token reaches their own reservations and nothing else. Only a digest of each
 * token is kept. */
#include "web/admin/booking.h"

#include "base/clock.h"

#include <string.h>

enum { OWNERS_MAX = 10000 };

bool api_find_owner(struct desk *desk, const char *token, char name[SETTINGS_NAME_MAX])
{
    struct token_digest digest = token_digest(token);
    const char *known;
    json_t *owner;
    *name = '\0';
    desk_lock(desk);
    json_object_foreach (desk->owners, known, owner) {
        if (*digest.text && strcmp(json_text_at(owner, "digest"), digest.text) == 0)
            snprintf(name, SETTINGS_NAME_MAX, "%s", known);
    }
    desk_unlock(desk);
    return *name;
}

bool api_owners(struct call *call)
{
    struct desk *desk = call->console->desk;
    json_t *list = json_array(), *owner;
    const char *name;
    desk_lock(desk);
    json_object_foreach (desk->owners, name, owner)
        json_array_append_new(list, json_pack("{ss so}", "name", name, "created",
                                              json_measure(json_number_at(owner, "created"))));
    desk_unlock(desk);
    return call_reply(call, json_pack("{so}", "owners", list));
}

bool api_owner_add(struct call *call)
{
    static const char *const members[] = {"name", NULL};
    const char *name = call_check_members(call, members) ? booking_read_name(call) : NULL;
    if (!name)
        return false;
    if (strcmp(name, DESK_ADMIN) == 0)
        return fail(&call->failure, "name: %s stands for the admin token", name);
    char token[TOKEN_DIGITS + 1];
    token_draw_digits(token, TOKEN_DIGITS);
    json_t *owner =
        json_pack("{ss sf}", "digest", token_digest(token).text, "created", clock_wall());
    if (!booking_put_entry(call, &call->console->desk->owners, OWNERS_MAX, name, owner))
        return false;
    call_record(call, "owner", "%s has a new token", name);
    call->status = MHD_HTTP_CREATED;
    return call_reply(call, json_pack("{ss ss}", "name", name, "token", token));
}

bool api_owner_remove(struct call *call)
{
    if (!booking_remove_entry(call, &call->console->desk->owners, "owner"))
        return false;
    return api_owners(call);
}
