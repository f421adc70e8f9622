/* A circular, doubly linked list whose links lie inside its items. A head needs list_init; a
 * zeroed link is simply in no list. */
#pragma once

#include "base/common.h"

struct list {
    struct list *next, *previous;
};

static inline void list_init(struct list *head)
{
    head->next = head->previous = head;
}

static inline bool list_is_empty(const struct list *head)
{
    return head->next == head;
}

static inline bool list_is_linked(const struct list *link)
{
    return link->next;
}

/* Does nothing to a link that is in no list. */
static inline void list_remove(struct list *link)
{
    if (!link->next)
        return;
    link->next->previous = link->previous;
    link->previous->next = link->next;
    *link = (struct list){0};
}

/* Moves `link` to the back of the list, from wherever it was. */
static inline void list_append(struct list *head, struct list *link)
{
    list_remove(link);
    *link = (struct list){.next = head, .previous = head->previous};
    head->previous->next = link;
    head->previous = link;
}

/* Unlinks the first item and returns its link, or NULL. */
static inline struct list *list_take(struct list *head)
{
    struct list *link = head->next;
    if (link == head)
        return NULL;
    head->next = link->next;
    head->next->previous = head;
    *link = (struct list){0};
    return link;
}

/* Moves all of `other`'s items to the back of the list. */
static inline void list_append_all(struct list *head, struct list *other)
{
    if (list_is_empty(other))
        return;
    other->next->previous = head->previous;
    head->previous->next = other->next;
    other->previous->next = head;
    head->previous = other->previous;
    list_init(other);
}

static inline void *list_item_at(const struct list *head, struct list *link, size_t offset)
{
    return link == head ? NULL : (char *)link - offset;
}

/* The item after `link`, or NULL at the end. */
#define list_after(head, link, type, member)                                                       \
    ((type *)list_item_at(head, (link)->next, offsetof(type, member)))
#define list_first(head, type, member) list_after(head, head, type, member)

#define list_each(type, item, head, member)                                                        \
    for (type *item = list_first(head, type, member); item;                                        \
         item = list_after(head, &item->member, type, member))

/* The body may remove or free `item`, and no other. */
#define list_each_safe(type, item, head, member)                                                   \
    for (type *item = list_first(head, type, member), *item##_next = NULL;                         \
         item && (item##_next = list_after(head, &item->member, type, member), true);              \
         item = item##_next)
