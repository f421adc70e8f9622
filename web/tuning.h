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

struct tuning;

/* Whether the config makes a server: its values, its policy, and the files that it names. */
bool tuning_check(const struct config *config, struct failure *failure);
/* Takes over `config`, whatever the outcome. Checks the settings, and writes nothing. */
struct tuning *tuning_open(struct config *config, struct failure *failure);
/* Names what later changes go to. Call it once the hub holds the cache folder. */
void tuning_attach(struct tuning *tuning, struct hub *hub, struct changes *changes);
void tuning_close(struct tuning *tuning);

/* The settings stay as they are until tuning_unlock. */
const struct settings *tuning_lock(struct tuning *tuning);
void tuning_unlock(struct tuning *tuning);
/* These two need the lock. The fault says why live changes will not outlast a restart. */
enum config_source tuning_source(const struct tuning *tuning, const struct setting_key *key);
const char *tuning_fault(const struct tuning *tuning);

/* `wishes` maps names, as setting_key_parse takes them, to texts, or to null for the configured
 * value. All of them apply, or none. */
bool tuning_change(struct tuning *tuning, json_t *wishes, const char *who, struct failure *failure);
/* Reads the config file again. What needs a restart is left as it is, with a warning. */
bool tuning_reload(struct tuning *tuning, const char *who, struct failure *failure);
