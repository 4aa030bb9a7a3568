/* A list linked through its members. A zeroed list is empty, which <sys/queue.h> does not offer. */
#ifndef TTLPROXY_STORE_MEMORY_LIST_H
#define TTLPROXY_STORE_MEMORY_LIST_H

#include <stddef.h>

#define CONTAINER_OF(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))

struct link {
    struct link *next;
    struct link *previous;
};

struct list {
    struct link *first;
    struct link *last;
};

/* Points its neighbours at `link`, which is new, or a copy of a member. */
static inline void list_adopt(struct list *list, struct link *link)
{
    *(link->previous ? &link->previous->next : &list->first) = link;
    *(link->next ? &link->next->previous : &list->last) = link;
}

static inline void list_append(struct list *list, struct link *link)
{
    *link = (struct link){.previous = list->last};
    list_adopt(list, link);
}

static inline void list_prepend(struct list *list, struct link *link)
{
    *link = (struct link){.next = list->first};
    list_adopt(list, link);
}

static inline void list_remove(struct list *list, struct link *link)
{
    *(link->previous ? &link->previous->next : &list->first) = link->next;
    *(link->next ? &link->next->previous : &list->last) = link->previous;
}

#endif
