/* What the texts in the settings table must look like. None looks at the disk or the network. */
#pragma once

#include "base/setting.h"

setting_check check_origin_address, check_public_url, check_endpoint, check_host;
setting_check check_path_prefix, check_parameter, check_header, check_option, check_hours;
setting_check check_profile;
