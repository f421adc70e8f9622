/* The settings in force: the config, with live changes on top.
 *
 * Live changes are kept in the cache folder's live-settings.json, each with the configured value
 * that it replaced. One lapses when that value changes, so the admin's latest word stands whether
 * it was said through the API or in a flag, a variable or the file.
 *
 * Safe from any thread. Its lock is taken before the hub's. */
#pragma once

#include "base/config.h"
#include "stream/control.h"
#include "web/changes.h"

struct live_settings;

/* Whether the config makes a server: its values, its policy, and the files that it names. */
bool live_settings_check(const struct config *config, struct failure *failure);
/* Takes over `config`, whatever the outcome. Checks the settings, and writes nothing. */
struct live_settings *live_settings_open(struct config *config, struct failure *failure);
/* Names what later changes go to. Call it once the hub holds the cache folder. */
void live_settings_attach(struct live_settings *live, struct hub *hub, struct changes *changes);
void live_settings_close(struct live_settings *live);

/* The settings stay as they are until live_settings_unlock. */
const struct settings *live_settings_lock(struct live_settings *live);
void live_settings_unlock(struct live_settings *live);
/* These two need the lock. The fault says why live changes will not outlast a restart. */
enum config_source live_settings_source(const struct live_settings *live,
                                        const struct setting_key *key);
const char *live_settings_fault(const struct live_settings *live);

/* `wishes` maps names, as setting_key_parse takes them, to texts, or to null for the configured
 * value. All of them apply, or none. */
bool live_settings_change(struct live_settings *live, json_t *wishes, const char *who,
                          struct failure *failure);
/* Reads the config file again. What needs a restart is left as it is, with a warning. */
bool live_settings_reload(struct live_settings *live, const char *who, struct failure *failure);
