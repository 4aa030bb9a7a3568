/* One GET at a time, on a connection that is kept alive and opened again as needed. One thread. */
#ifndef TTLPROXY_SIM_DRIVE_CLIENT_H
#define TTLPROXY_SIM_DRIVE_CLIENT_H

#include <event2/event.h>

#include "base/address.h"

enum client_result {
    CLIENT_OK,         /* a whole response, with status 200 */
    CLIENT_WRONG,      /* something else came */
    CLIENT_UNREACHABLE /* no connection, or no whole response in time */
};

struct client_settings {
    union address server;
    const char *host;
    double timeout; /* for a whole response */

    /* False if the bytes are not what was expected. */
    bool (*on_body)(void *owner, struct view bytes);

    /* Once for each request, and never from inside client_get(). It may start the next. `problem`
     * is NULL for CLIENT_OK, and lasts until it returns. */
    void (*on_done)(void *owner, enum client_result result, const char *problem);
};

/* `settings` must outlive the client. */
struct client *client_new(struct event_base *base, const struct client_settings *settings,
                          void *owner);
void client_free(struct client *client);

void client_get(struct client *client, struct view path);

#endif
