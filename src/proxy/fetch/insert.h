/* The end of a flight: its object enters the store, and its requests are counted and steer their
 * policy, all before its last bytes reach a client. On the flight's own worker. */
#ifndef TTLPROXY_PROXY_FETCH_INSERT_H
#define TTLPROXY_PROXY_FETCH_INSERT_H

#include "proxy/busy/busy.h"

enum ending {
    ENDING_WHOLE,
    ENDING_DROPPED, /* by us: nobody wants the rest */
    ENDING_FAILED,  /* each reader is left to count itself */
};

/* Takes the flight out of the table, whatever the ending. */
void settle(struct flight *flight, enum ending ending);

#endif
