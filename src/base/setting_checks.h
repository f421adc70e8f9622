/* What the texts in the settings table must look like. None looks at the disk or the network. */
#pragma once

#include "base/setting.h"

setting_check check_origin_address, check_public_url, check_endpoint, check_host;
setting_check check_path_prefix, check_parameter, check_header, check_option, check_hours;
setting_check check_profile;

/* Moves a user:password in the origin's address into its headers, so that it is treated as the
 * secret that it is. */
bool origin_hide_credentials(struct origin_settings *origin, struct failure *failure);
