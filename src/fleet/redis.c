#include "fleet/redis.h"

#include <hiredis/adapters/libevent.h>
#include <hiredis/async.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/check.h"
#include "base/secret.h"

enum {
    WORDS_MAX = 18
};

struct command {
    struct redis *redis;
    redis_done *done; /* NULL for AUTH */
    void *context;
};

static bool fail(struct redis *redis, const char *cause)
{
    snprintf(redis->cause, sizeof redis->cause, "%s", cause);
    return false;
}

/* hiredis then answers every command with NULL; from a callback, once that has returned. */
void redis_disconnect(struct redis *redis, const char *cause)
{
    redisAsyncContext *connection = redis->connection;
    if (!connection)
        return;
    redis->connection = NULL;
    fail(redis, cause);
    redisAsyncFree(connection);
}

static void on_closed(const redisAsyncContext *connection, int status)
{
    (void)status;
    struct redis *redis = connection->data;
    if (redis->connection != connection)
        return;
    redis->connection = NULL;
    fail(redis, connection->err ? connection->errstr : "the connection was closed");
}

static void on_reply(redisAsyncContext *connection, void *answer, void *context)
{
    struct command command = *(struct command *)context;
    struct redis *redis = command.redis;
    const redisReply *reply = answer;
    free(context);
    if (!reply) {
        on_closed(connection, REDIS_ERR);
    } else if (reply->type == REDIS_REPLY_ERROR) {
        redis_disconnect(redis, reply->str);
        reply = NULL;
    }
    if (--redis->unanswered > 0)
        alarm_set(&redis->alarm, redis->timeout);
    else
        alarm_clear(&redis->alarm);
    if (command.done)
        command.done(command.context, reply);
}

static void on_timeout(void *context)
{
    redis_disconnect(context, "no answer in time");
}

static bool send_command(struct redis *redis, const struct view *words, size_t count,
                         redis_done *done, void *context)
{
    const char *texts[WORDS_MAX];
    size_t lengths[WORDS_MAX];
    CHECK(count <= WORDS_MAX);
    for (size_t i = 0; i < count; i++) {
        texts[i] = words[i].data;
        lengths[i] = words[i].len;
    }
    struct command *command = malloc(sizeof *command);
    if (command)
        *command = (struct command){redis, done, context};
    if (!command || redisAsyncCommandArgv(redis->connection, on_reply, command, (int)count, texts,
                                          lengths) != REDIS_OK) {
        free(command);
        return fail(redis, "out of memory");
    }
    if (redis->unanswered++ == 0)
        alarm_set(&redis->alarm, redis->timeout);
    return true;
}

static bool log_in(struct redis *redis)
{
    const struct redis_server *server = redis->server;
    struct buffer errors = {0};
    char *password = secret_read(server->password_file, "password", &errors);
    struct view words[] = {VIEW("AUTH"), view_of(server->user ? server->user : password),
                           view_of(password)};
    bool sent = password && send_command(redis, words, server->user ? 3 : 2, NULL, NULL);
    if (!sent) {
        errors.len -= errors.len > 0; /* its line ending */
        redis_disconnect(redis, errors.len > 0 ? buffer_text(&errors) : "out of memory");
    }
    buffer_free(&errors);
    free(password);
    return sent;
}

static bool open_connection(struct redis *redis)
{
    if (!redis->server->ip.text[0])
        return fail(redis, "its address is not known");
    redisAsyncContext *connection = redisAsyncConnect(redis->server->ip.text, redis->server->port);
    if (!connection)
        return fail(redis, "out of memory");
    redis->connection = connection;
    connection->data = redis;
    if (connection->err || redisLibeventAttach(connection, redis->base) != REDIS_OK) {
        redis_disconnect(redis, connection->err ? connection->errstr : "out of memory");
        return false;
    }
    redisAsyncSetDisconnectCallback(connection, on_closed);
    redisEnableKeepAlive(&connection->c);
    return !redis->server->password_file || log_in(redis);
}

bool redis_send(struct redis *redis, const struct view *words, size_t count, redis_done *done,
                void *context)
{
    if (!redis->connection && !open_connection(redis))
        return false;
    if (send_command(redis, words, count, done, context))
        return true;
    if (redis->unanswered == 0) /* or nothing would tell us of a failure to connect */
        redis_disconnect(redis, "out of memory");
    return false;
}

bool redis_init(struct redis *redis, struct event_base *base, const struct redis_server *server,
                double timeout)
{
    *redis = (struct redis){.base = base, .server = server, .timeout = timeout};
    return alarm_init(&redis->alarm, base, on_timeout, redis);
}

void redis_destroy(struct redis *redis)
{
    redis_disconnect(redis, "the daemon is stopping");
    alarm_destroy(&redis->alarm);
}
