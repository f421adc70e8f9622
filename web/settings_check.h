/* What the settings table cannot check, as it looks at one value at a time and never at the disk.
 */
#pragma once

#include "base/failure.h"
#include "base/settings.h"

/* Folder origins are looked for only `at_start`: one that is away must not stop a reload. */
bool settings_check_files(const struct settings *settings, bool at_start, struct failure *failure);
bool settings_check_together(const struct settings *settings, struct failure *failure);
