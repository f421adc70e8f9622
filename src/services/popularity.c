#include "services/popularity.h"

#include "base/bisect.h"
#include "base/random.h"
#include "base/table.h"

#include <stdlib.h>

enum { AGE_LEAST = 2048, AGE_PER_OBJECT = 8 }; /* plays from one halving to the next */

struct object {
    struct table_link by_key;
    uint32_t plays, rank;
};

struct popularity {
    struct table table;
    size_t count, used; /* `ranked` has the objects that are free from `count` up to `used` */
    uint64_t age;
    struct object *ranked[POPULARITY_MAX];
    struct object objects[POPULARITY_MAX];
};

struct popularity *popularity_create(void)
{
    return calloc(1, sizeof(struct popularity));
}

void popularity_destroy(struct popularity *popularity)
{
    if (popularity)
        table_free(&popularity->table);
    free(popularity);
}

size_t popularity_position(size_t rank, size_t count)
{
    size_t middle = (count + 1) / 2;
    return rank % 2 ? middle + (rank + 1) / 2 : middle - rank / 2;
}

static void drop_last(struct popularity *popularity)
{
    table_remove(&popularity->table, &popularity->ranked[--popularity->count]->by_key);
}

static void halve(struct popularity *popularity)
{
    for (size_t rank = 0; rank < popularity->count; rank++)
        popularity->ranked[rank]->plays /= 2;
    while (popularity->count && !popularity->ranked[popularity->count - 1]->plays)
        drop_last(popularity);
    popularity->age = 0;
}

static struct object *obtain(struct popularity *popularity, uint64_t key)
{
    uint64_t hash = random_next(&(struct random){key}); /* one to one, so it stands for the key */
    struct table_link *link = table_find(&popularity->table, hash);
    if (link)
        return CONTAINER_OF(link, struct object, by_key);
    if (popularity->count == POPULARITY_MAX)
        drop_last(popularity);
    size_t rank = popularity->count;
    if (rank == popularity->used)
        popularity->ranked[popularity->used++] = &popularity->objects[rank];
    struct object *object = popularity->ranked[rank];
    *object = (struct object){.rank = (uint32_t)rank};
    if (!table_insert(&popularity->table, &object->by_key, hash))
        return NULL;
    popularity->count++;
    return object;
}

/* Changing places with the first of its equals keeps the order, with no other moving. */
static void promote(struct popularity *popularity, struct object *object)
{
    struct object **ranked = popularity->ranked;
    size_t first = bisect_last(i, object->rank + 1, ranked[i - 1]->plays > object->plays);
    struct object *other = ranked[first];
    ranked[other->rank = object->rank] = other;
    ranked[object->rank = (uint32_t)first] = object;
    object->plays++;
}

size_t popularity_note(struct popularity *popularity, uint64_t key)
{
    if (++popularity->age > max_u64(AGE_LEAST, AGE_PER_OBJECT * popularity->count))
        halve(popularity);
    struct object *object = obtain(popularity, key);
    if (!object)
        return 1;
    promote(popularity, object);
    return popularity_position(object->rank, popularity->count);
}
