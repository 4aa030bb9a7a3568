/* The keys that seal TLS session tickets. One set serves every worker and outlives reloads. Keys
 * are random, live only in memory, and are replaced as they age. Any thread. */
#ifndef TTLPROXY_FRONTEND_TICKETS_H
#define TTLPROXY_FRONTEND_TICKETS_H

#include <stdbool.h>

enum {
    /* In seconds. A key seals for this long, and opens for as long again. */
    TICKET_LIFETIME = 2 * 60 * 60,
    TICKET_NAME_SIZE = 16,
};

struct ticket_key {
    unsigned char name[TICKET_NAME_SIZE];
    unsigned char cipher[32];
    unsigned char mac[32];
};

struct tickets;

/* Counted references. NULL without memory. */
struct tickets *tickets_new(void);
struct tickets *tickets_retain(struct tickets *tickets);
void tickets_release(struct tickets *tickets); /* takes NULL */

/* Copies out the key called `name` or, given NULL, the one to seal with. False if there is none. */
bool tickets_find(struct tickets *tickets, const unsigned char *name, double now,
                  struct ticket_key *key);

#endif
