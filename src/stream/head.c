#include "stream/head.h"

#include <stdlib.h>

struct head *head_create(unsigned status, struct fields *fields, double asked, double answered,
                         double default_ttl)
{
    struct head *head = malloc(sizeof *head);
    if (!head) {
        fields_free(fields);
        return NULL;
    }
    *head = (struct head){
        .references = 1,
        .status = status,
        .fields = *fields,
        .asked = asked,
        .answered = answered,
        .freshness = freshness_of(status, fields, asked, answered, default_ttl),
    };
    *fields = (struct fields){0};
    return head;
}

struct head *head_hold(struct head *head)
{
    atomic_fetch_add(&head->references, 1);
    return head;
}

void head_release(struct head *head)
{
    if (!head || atomic_fetch_sub(&head->references, 1) > 1)
        return;
    fields_free(&head->fields);
    free(head);
}
