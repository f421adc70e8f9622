/* The titles that requests can find: the current version of each variant of each key. */
#pragma once

#include "stream/request.h"
#include "stream/title.h"

enum { VARIANTS_MAX = 32 }; /* of one key; the one used least lately makes way */

/* The engine's terms under these settings, which it borrows. */
struct cache_config library_engine_config(const struct hub *hub, const struct settings *settings);

/* The variants of a key: for (title = library_first(hub, key); title; title = library_next(title))
 */
struct title *library_first(const struct hub *hub, const char *key);
struct title *library_next(const struct title *title);
/* Whether the request selects the title's variant, under the Vary of `reply`. */
bool library_suits(const struct title *title, const struct request *request,
                   const struct fields *reply);
/* The newest title that suits the request's fields, or NULL. */
struct title *library_find(const struct hub *hub, const struct request *request);

/* The same for a key and variant across versions and restarts, so it has no secret in it. */
uint64_t library_name(const char *key, const char *variant);

static inline uint64_t library_name_of(const struct title *title)
{
    return library_name(title->key, title->variant);
}

/* Puts a new title in, in place of any with the same key and variant. `id` is 0 unless it comes
 * from the catalog. On failure the title stays retired. */
bool library_add(struct title *title, const char *variant, uint64_t id);
/* For a title whose length has only now become known. */
void library_set_size(struct title *title, uint64_t size);

void library_retire(struct title *title);
/* The same for a title that has changed at the origin: no more of it can be fetched. */
void library_replace(struct title *title);
/* Returns how many titles had this key, not counting members of renditions. */
uint64_t library_retire_key(struct hub *hub, const char *key);
/* Retires what was derived from this key, but for the variant `kept`, which may be NULL. */
void library_retire_derived(struct hub *hub, const char *key, const char *kept);
void library_retire_all(struct hub *hub);

/* Visits every title in the library, letting go of the lock now and then. */
typedef void library_visitor(struct title *title, void *context);
void library_each(struct hub *hub, library_visitor *visit, void *context);
