/* One connection to Redis through hiredis, on one loop and from its thread. It connects and logs in
 * when it has something to send, and any error or long silence closes it. */
#ifndef TTLPROXY_FLEET_REDIS_H
#define TTLPROXY_FLEET_REDIS_H

#include <hiredis/hiredis.h>

#include "base/address.h"
#include "base/alarm.h"

struct redis_server {
    struct address_text ip; /* empty until it is known */
    int port;
    char *user;          /* may be NULL */
    char *password_file; /* likewise; read for each connection */
};

/* `reply` is never an error. It is NULL after a failure, and then no command may be sent before
 * this returns. */
typedef void redis_done(void *context, const redisReply *reply);

struct redis {
    struct event_base *base;
    const struct redis_server *server;
    struct redisAsyncContext *connection;
    size_t unanswered;
    double timeout;
    struct alarm alarm;
    char cause[256]; /* of the latest failure */
};

/* `timeout` is for each reply. False without memory. It must not move afterwards. */
bool redis_init(struct redis *redis, struct event_base *base, const struct redis_server *server,
                double timeout);

/* Disconnects. Takes a zeroed one. Not from a redis_done. */
void redis_destroy(struct redis *redis);

/* Fails the commands that are under way; the next one connects again. */
void redis_disconnect(struct redis *redis, const char *cause);

/* If it returns true, `done` is called later. */
bool redis_send(struct redis *redis, const struct view *words, size_t count, redis_done *done,
                void *context);

#endif
