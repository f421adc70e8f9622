/* How many threads or processes to work with. */
#pragma once

#include "base/common.h"

/* As many as were asked for, where 0 is one for each core that weir may run on; at most `most`. */
size_t cores_count_workers(uint64_t asked, size_t most);
