/* The small pieces of grammar that fields share (RFC 9110, section 5.6). Pure. */
#pragma once

#include "base/common.h"

/* Part of a string that belongs to someone else. */
struct slice {
    const char *start;
    size_t length;
};

struct slice slice_of(const char *string);
/* What follows the first `count` characters. */
struct slice slice_after(struct slice slice, size_t count);
/* Without spaces and tabs at either end. */
struct slice slice_trim(struct slice slice);
/* Without the double quotes around it, if it has them. */
struct slice slice_unquote(struct slice slice);
/* In any letter case. */
bool slice_is(struct slice slice, const char *word);

/* The length of the token that `slice` starts with. */
size_t syntax_token_length(struct slice slice);
/* Takes the next item off `rest`, trimmed. Empty items are skipped, and a separator inside quotes
 * separates nothing. */
bool syntax_next_item(struct slice *rest, char separator, struct slice *item);
/* Nothing but digits. A number too large for 64 bits becomes UINT64_MAX. */
bool syntax_number(struct slice digits, uint64_t *number);
