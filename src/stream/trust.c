#include "stream/trust.h"

#include "base/clock.h"
#include "stream/atlas.h"
#include "stream/bulletin.h"

#define TRUSTED_LIFETIME 1e9

static bool channel_is_up(const struct hub *hub)
{
    const struct channel *channel = &hub->channel;
    return channel->is_open && clock_now() - channel->heard_at < hub->settings.push_timeout;
}

bool trust_is_lacking(const struct title *title, struct freshness *freshness)
{
    const struct hub *hub = title->hub;
    if (hub->settings.consistency == CONSISTENCY_VALIDATE || !channel_is_up(hub) ||
        title->era != hub->channel.era)
        return !origin_is_immutable(title->origin, title->key) &&
               !atlas_is_live_part(hub, title->key);
    if (title->head->status == 200 && !freshness->must_revalidate)
        freshness->lifetime = TRUSTED_LIFETIME;
    return false;
}

void control_hear_publisher(struct hub *hub)
{
    hub_lock(hub);
    if (hub->settings.consistency == CONSISTENCY_PUSH && !hub->settings.parent[0]) {
        bool was_down = !channel_is_up(hub);
        hub->channel.era += was_down;
        hub->channel.is_open = true;
        hub->channel.heard_at = clock_now();
        if (was_down)
            bulletin_note_unknown(hub->bulletin);
    }
    hub_unlock(hub);
}

void control_consistency(struct hub *hub, struct consistency_report *report)
{
    hub_lock(hub);
    const struct bulletin *bulletin = hub->bulletin;
    *report = (struct consistency_report){
        .mode = hub->settings.consistency,
        .is_up = channel_is_up(hub),
        .has_parent = hub->settings.parent[0],
        .has_children = bulletin,
        .channel = hub->channel,
        .own = bulletin ? (struct report_place){bulletin->epoch, bulletin->version}
                        : (struct report_place){0},
        .reports_sent = bulletin ? bulletin->reports : 0,
    };
    hub_unlock(hub);
}
