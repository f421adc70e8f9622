/* Every policy, in the order that `weir policies` shows them. */
#include "base/spelling.h"
#include "replace/policy.h"

#include <strings.h>

/* clang-format off */
#define POLICIES(X)                                                                                \
    X(value) X(fir) X(ga_m)                                                                        \
    X(lru) X(lfu) X(fifo) X(clock) X(size) X(gdsf) X(s3fifo) X(belady)                             \
    X(gar) X(slru) X(rlru) X(rslru) X(hrlru) X(hrslru) X(fuzzy12) X(fuzzy24)                       \
    X(weblru2) X(urp) X(adapt_cost)
/* clang-format on */

#define DECLARE(name) extern const struct policy_type policy_##name;
#define ADDRESS(name) &policy_##name,

POLICIES(DECLARE)

const struct policy_type *const policy_types[] = {POLICIES(ADDRESS) NULL};

const struct policy_type *policy_find(const char *name, struct failure *failure)
{
    struct spelling spelling = {.typed = name};
    for (const struct policy_type *const *type = policy_types; *type; type++) {
        const char *alias = (*type)->alias;
        if (strcasecmp(name, (*type)->name) == 0 || (alias && strcasecmp(name, alias) == 0))
            return *type;
        spelling_offer(&spelling, (*type)->name);
    }
    if (spelling.nearest)
        failure_set(failure, "no policy '%s'; did you mean '%s'?", name, spelling.nearest);
    else
        failure_set(failure, "no policy '%s'; 'weir policies' lists them", name);
    return NULL;
}
