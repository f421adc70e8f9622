#include "stream/recall.h"

#include "base/clock.h"

#include <strings.h>
#include <xxhash.h>

bool recall_is_personal(const struct request *request, const struct fields *reply,
                        const struct freshness *freshness)
{
    bool has_cookies = fields_get(&request->fields, "Cookie") || fields_get(reply, "Set-Cookie");
    return request->signature.length > 0 || (has_cookies && !freshness->is_public);
}

/* False for a request that says nothing of who sent it. */
static bool identify(const struct title *title, const struct request *request, struct grant *grant)
{
    struct text identity = {0};
    text_append_string(&identity, text_string(&request->signature));
    for (struct field field = {0}; fields_next(&request->fields, &field);) {
        if (strcasecmp(field.name, "Cookie") == 0 || strcasecmp(field.name, "Authorization") == 0)
            text_printf(&identity, "\n%s", field.value);
    }
    XXH128_hash_t digest = XXH3_128bits_withSeed(text_string(&identity), identity.length,
                                                 title->hub->secret ^ title->id);
    *grant = (struct grant){.digest = {digest.low64, digest.high64}};
    bool is_known = identity.length > 0 && !identity.failed;
    text_free(&identity);
    return is_known;
}

static struct grant *slot_for(const struct title *title, const struct grant *grant)
{
    return &title->hub->grants[grant->digest[0] % GRANT_SLOTS];
}

bool recall_is_authorised(const struct title *title, const struct request *request)
{
    struct grant grant;
    if (title_is_foreign(title))
        return false;
    if (!(title->flags & TITLE_GUARDED) && request->signature.length == 0)
        return true;
    if (!identify(title, request, &grant))
        return false;
    const struct grant *slot = slot_for(title, &grant);
    return memcmp(slot->digest, grant.digest, sizeof grant.digest) == 0 &&
           clock_now() < slot->until;
}

void recall_grant(const struct title *title, const struct request *request)
{
    struct grant grant;
    if (!identify(title, request, &grant))
        return;
    grant.until = clock_now() + GRANT_SECONDS;
    *slot_for(title, &grant) = grant;
}

void recall_revoke(const struct title *title, const struct request *request)
{
    struct grant grant;
    if (identify(title, request, &grant))
        slot_for(title, &grant)->until = 0;
}

bool recall_is_awkward(const struct hub *hub, const char *key)
{
    uint64_t hash = hub_hash(hub, key);
    return hub->awkward[hash % AWKWARD_SLOTS] == hash;
}

void recall_mark_awkward(struct hub *hub, const char *key)
{
    uint64_t hash = hub_hash(hub, key);
    hub->awkward[hash % AWKWARD_SLOTS] = hash;
}
