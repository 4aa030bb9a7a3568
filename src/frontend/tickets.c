#include "frontend/tickets.h"

#include <openssl/crypto.h>
#include <openssl/rand.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "base/check.h"

struct slot {
    bool filled;
    double made;
    struct ticket_key key;
};

struct tickets {
    atomic_uint references;
    pthread_mutex_t lock;
    struct slot slots[2]; /* the newer first */
};

struct tickets *tickets_new(void)
{
    struct tickets *tickets = calloc(1, sizeof *tickets);
    if (!tickets)
        return NULL;
    atomic_init(&tickets->references, 1);
    pthread_mutex_init(&tickets->lock, NULL);
    return tickets;
}

struct tickets *tickets_retain(struct tickets *tickets)
{
    atomic_fetch_add(&tickets->references, 1);
    return tickets;
}

void tickets_release(struct tickets *tickets)
{
    if (!tickets || atomic_fetch_sub(&tickets->references, 1) > 1)
        return;
    pthread_mutex_destroy(&tickets->lock);
    OPENSSL_cleanse(tickets, sizeof *tickets);
    free(tickets);
}

static void rotate(struct slot slots[2], double now)
{
    if (!slots[0].filled || now - slots[0].made >= TICKET_LIFETIME) {
        slots[1] = slots[0];
        slots[0].made = now;
        slots[0].filled = RAND_priv_bytes((unsigned char *)&slots[0].key, sizeof slots[0].key) == 1;
    }
    if (slots[1].filled && now - slots[1].made >= 2 * TICKET_LIFETIME)
        OPENSSL_cleanse(&slots[1], sizeof slots[1]);
}

bool tickets_find(struct tickets *tickets, const unsigned char *name, double now,
                  struct ticket_key *key)
{
    bool found = false;
    pthread_mutex_lock(&tickets->lock);
    rotate(tickets->slots, now);
    for (size_t i = 0; i < COUNT_OF(tickets->slots) && !found; i++) {
        const struct slot *slot = &tickets->slots[i];
        found = slot->filled && (!name || memcmp(name, slot->key.name, TICKET_NAME_SIZE) == 0);
        if (found)
            *key = slot->key;
    }
    pthread_mutex_unlock(&tickets->lock);
    return found;
}
