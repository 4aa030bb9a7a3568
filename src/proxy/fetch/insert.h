/* The end of a storable response: its object enters the store, and its requests are counted and
 * steer their policy, all before its last bytes reach a client. On the fetch's worker. */
#ifndef TTLPROXY_PROXY_FETCH_INSERT_H
#define TTLPROXY_PROXY_FETCH_INSERT_H

#include "proxy/busy/table.h"
#include "proxy/fetch/backend_request.h"

/* `object` is complete, or NULL if there is nothing to store. Takes the entry out of the table, and
 * returns whether the store has kept the object. */
bool insert_response(const struct backend_request *bereq, struct busy_entry *entry,
                     struct object *object, double now);

#endif
