/* The files of a folder origin, as the paths by which players would ask for them. */
#pragma once

#include "base/settings.h"
#include "web/json.h"

/* Appends those below `folder`, an escaped path that ends with a slash, to the array. `origin` is
 * the one that has that path, or NULL. */
bool origin_folder_list(const struct origin_settings *origin, const char *folder, json_t *targets,
                        struct failure *failure);
