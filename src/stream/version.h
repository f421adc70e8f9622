/* Whether two replies carry the same bytes. Joining two versions would be the worst of faults, so
 * whatever is not proved the same counts as different. */
#pragma once

#include "stream/title.h"

/* What a 200 or 206 says that its body is. */
struct content {
    struct extent range; /* ends at SIZE_UNKNOWN if it does not say */
    uint64_t size;       /* of the whole object, or SIZE_UNKNOWN */
};

/* False if the reply contradicts itself. Any status but 206 carries the whole. */
bool version_read_content(unsigned status, const struct fields *reply, struct content *content);
/* The body by itself, whatever it is a part of. */
bool version_read_body(unsigned status, const struct fields *reply, struct content *content);

/* Whether later replies could be checked against this one. */
bool version_is_provable(const struct origin *origin, const char *key, const struct fields *reply);
/* By a strong tag, which unlike a date tells one viewer's bytes from another's. */
bool version_is_tagged(const struct title *title);
/* The same for all replies of one version, also after a restart. 0 unless it is provable. */
uint64_t version_digest(const struct origin *origin, const char *key, const struct fields *reply,
                        uint64_t size);
bool version_is_same(const struct title *title, const struct fields *reply, uint64_t size);
/* Whether a 304 speaks of this title. */
bool version_is_confirmed(const struct title *title, const struct fields *reply);

/* Each adds its fields to a request, if the title has a validator for them. */
bool version_add_if_range(const struct title *title, struct fields *request);
bool version_add_conditions(const struct title *title, struct fields *request);
