#include "base/cores.h"

#include <sched.h>

size_t cores_count_workers(uint64_t asked, size_t most)
{
    cpu_set_t cores;
    if (asked == 0)
        asked = sched_getaffinity(0, sizeof cores, &cores) == 0 ? (uint64_t)CPU_COUNT(&cores) : 1;
    return min_u64(asked, most);
}
