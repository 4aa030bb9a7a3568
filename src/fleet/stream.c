/* Each read starts at the last entry that was handed over, not after it. If that entry is still
 * there, nothing behind it can have been trimmed; and if Redis has lost the stream, or its end,
 * that shows in the same way. XREAD only waits for new entries. */
#include "fleet/stream.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/check.h"
#include "base/log.h"
#include "config/hosts.h"
#include "fleet/redis.h"
#include "fleet/resolver.h"

#define BATCH "256"
#define WAIT_MILLISECONDS "2000"

enum {
    DEFAULT_PORT = 6379,
    ADDRESSES_MAX = 60 /* of one name, that are tried in turn */
};

static const double READ_TIMEOUT = 5;
static const double PUBLISH_TIMEOUT = 2;
static const double RETRY_SECONDS = 0.25;
static const double POLL_SECONDS = 0.005;

struct stream {
    const struct stream_handler *handler;
    void *context;
    char *name; /* of the server, as configured */
    char *host;
    char *key;
    char length[16];
    struct redis_server server;
    struct redis reader;
    struct redis writer; /* apart, since the reader blocks */

    struct position position;
    struct resolver *resolver;
    struct alarm next;
    unsigned failures;
    bool connected;
    bool warned;
    bool stopping;
};

static void note_failure(struct stream *stream, const char *cause)
{
    if (stream->stopping)
        return;
    if (!stream->warned)
        log_warning("Redis at %s: %s; until it is back, purges reach only the node that gets them",
                    stream->name, cause);
    stream->warned = true;
    stream->connected = false;
    stream->failures++;
    alarm_set(&stream->next, RETRY_SECONDS);
}

static void note_connected(struct stream *stream)
{
    if (!stream->connected)
        log_info("following the purges in %s at %s", stream->key, stream->name);
    stream->connected = true;
    stream->warned = false;
}

static void ask(struct stream *stream, const struct view *words, size_t count, redis_done *done)
{
    if (!redis_send(&stream->reader, words, count, done, stream))
        note_failure(stream, stream->reader.cause);
}

static bool has_reply(struct stream *stream, const redisReply *reply)
{
    if (!reply)
        note_failure(stream, stream->reader.cause);
    return reply != NULL;
}

static struct view text_of(const redisReply *reply)
{
    return reply->type == REDIS_REPLY_STRING ? (struct view){reply->str, reply->len} : VIEW("");
}

static size_t size_of(const redisReply *reply)
{
    return reply->type == REDIS_REPLY_ARRAY ? reply->elements : 0;
}

static bool read_entry(const redisReply *reply, struct position *position,
                       struct stream_entry *entry)
{
    if (size_of(reply) != 2 || !position_parse(text_of(reply->element[0]), position))
        return false;
    *entry = (struct stream_entry){0};
    const redisReply *fields = reply->element[1];
    for (size_t i = 0; i + 1 < size_of(fields); i += 2) {
        struct view name = text_of(fields->element[i]), value = text_of(fields->element[i + 1]);
        if (view_equals(name, VIEW("soft"))) {
            entry->soft = view_equals(value, VIEW("1"));
        } else if (view_equals(name, VIEW("from"))) {
            entry->from = value;
        } else if (view_equals(name, VIEW("origin"))) {
            entry->origin = value;
        } else if (entry->selector.len == 0) {
            entry->selector = name;
            entry->text = value;
        } else if (view_equals(name, VIEW("text"))) {
            entry->text = value;
        } else if (view_equals(name, VIEW("kind"))) {
            entry->selector = value;
        }
    }
    return true;
}

static void read_on(struct stream *stream);

static void on_marked(void *context, const redisReply *reply)
{
    struct stream *stream = context;
    struct position position;
    if (!has_reply(stream, reply))
        return;
    if (!position_parse(text_of(reply), &position)) {
        note_failure(stream, "it does not answer as Redis does");
    } else if (!stream->handler->on_gap(stream->context, position)) {
        note_failure(stream, "out of memory");
    } else {
        stream->position = position;
        read_on(stream);
    }
}

/* An entry of our own gives a position even in an empty stream. */
static void mark_place(struct stream *stream)
{
    const struct view words[] = {VIEW("XADD"), view_of(stream->key), VIEW("*"), VIEW("from"),
                                 VIEW("a node that joins")};
    ask(stream, words, COUNT_OF(words), on_marked);
}

static void on_new_entries(void *context, const redisReply *reply)
{
    if (has_reply(context, reply))
        read_on(context);
}

static void await_entries(struct stream *stream)
{
    struct position_text position = position_format(stream->position);
    const struct view words[] = {
        VIEW("XREAD"), VIEW("BLOCK"),   VIEW(WAIT_MILLISECONDS), VIEW("COUNT"),
        VIEW("1"),     VIEW("STREAMS"), view_of(stream->key),    view_of(position.text)};
    ask(stream, words, COUNT_OF(words), on_new_entries);
}

static void on_entries(void *context, const redisReply *reply)
{
    struct stream *stream = context;
    struct position position;
    struct stream_entry entry;
    if (!has_reply(stream, reply))
        return;
    if (size_of(reply) == 0 || !read_entry(reply->element[0], &position, &entry) ||
        position_precedes(stream->position, position)) {
        mark_place(stream);
        return;
    }
    note_connected(stream);
    for (size_t i = 1; i < reply->elements; i++) {
        if (!read_entry(reply->element[i], &position, &entry) ||
            !stream->handler->on_entry(stream->context, position, &entry)) {
            note_failure(stream, "an entry could not be taken");
            return;
        }
        stream->position = position;
    }
    if (reply->elements < strtoul(BATCH, NULL, 10)) {
        stream->handler->on_caught_up(stream->context);
        await_entries(stream);
    } else {
        read_on(stream);
    }
}

static void read_on(struct stream *stream)
{
    struct position_text position = position_format(stream->position);
    const struct view words[] = {VIEW("XRANGE"), view_of(stream->key), view_of(position.text),
                                 VIEW("+"),      VIEW("COUNT"),        VIEW(BATCH)};
    if (stream->handler->has_room(stream->context))
        ask(stream, words, COUNT_OF(words), on_entries);
    else
        alarm_set(&stream->next, POLL_SECONDS);
}

/* The name is looked up for each connection, so that it may move to another server. */
static void on_next(void *context)
{
    struct stream *stream = context;
    if (stream->reader.connection) {
        read_on(stream);
        return;
    }
    if (!stream->resolver)
        stream->resolver = resolver_start(stream->host, stream->failures % ADDRESSES_MAX);
    if (stream->resolver && !resolver_is_done(stream->resolver)) {
        alarm_set(&stream->next, POLL_SECONDS);
        return;
    }
    const char *cause =
        stream->resolver ? resolver_result(stream->resolver, &stream->server.ip) : "out of memory";
    resolver_release(stream->resolver);
    stream->resolver = NULL;
    if (cause)
        note_failure(stream, cause);
    else
        read_on(stream);
}

static void on_published(void *context, const redisReply *reply)
{
    struct publication *publication = context;
    struct position position = {0};
    const char *cause = reply ? NULL : publication->stream->writer.cause;
    if (reply && !position_parse(text_of(reply), &position))
        cause = "it does not answer as Redis does";
    /* The server may have become a replica. The reader looks the name up again, for both. */
    if (cause)
        redis_disconnect(&publication->stream->reader, cause);
    publication->done(publication->context, position, cause);
}

void stream_publish(struct stream *stream, const struct stream_entry *entry,
                    struct publication *publication)
{
    bool has_stand_in = entry->stand_in.len > 0;
    const struct view words[] = {
        VIEW("XADD"),
        view_of(stream->key),
        VIEW("MAXLEN"),
        VIEW("~"),
        view_of(stream->length),
        VIEW("*"),
        has_stand_in ? VIEW("type") : entry->selector,
        has_stand_in ? entry->stand_in : entry->text,
        VIEW("soft"),
        entry->soft ? VIEW("1") : VIEW("0"),
        VIEW("from"),
        entry->from,
        VIEW("origin"),
        entry->origin,
        VIEW("text"),
        entry->text,
        VIEW("kind"),
        entry->selector,
    };
    size_t count = COUNT_OF(words) - (has_stand_in ? 0 : entry->origin.len > 0 ? 4 : 6);
    publication->stream = stream;
    if (!redis_send(&stream->writer, words, count, on_published, publication))
        on_published(publication, NULL);
}

bool stream_is_connected(const struct stream *stream)
{
    return stream->connected;
}

static bool copy_text(char **copy, const char *text)
{
    *copy = text ? strdup(text) : NULL;
    return *copy || !text;
}

static bool copy_settings(struct stream *stream, const struct fleet_config *config)
{
    struct host_parts parts = host_split(view_of(config->redis));
    uint64_t port;
    stream->server.port =
        parts.has_port && view_to_u64(parts.port, &port) ? (int)port : DEFAULT_PORT;
    if (parts.name.data[0] == '[')
        parts.name = view_head(view_skip(parts.name, 1), parts.name.len - 2);
    stream->host = view_dup(parts.name);
    snprintf(stream->length, sizeof stream->length, "%u", config->stream_length);
    return stream->host && copy_text(&stream->name, config->redis) &&
           copy_text(&stream->key, config->stream) &&
           copy_text(&stream->server.user, config->redis_user) &&
           copy_text(&stream->server.password_file, config->redis_password_file);
}

struct stream *stream_new(struct event_base *base, const struct fleet_config *config,
                          struct position position, const struct stream_handler *handler,
                          void *context)
{
    struct stream *stream = calloc(1, sizeof *stream);
    if (!stream)
        return NULL;
    *stream = (struct stream){.handler = handler, .context = context, .position = position};
    if (!copy_settings(stream, config) ||
        !redis_init(&stream->reader, base, &stream->server, READ_TIMEOUT) ||
        !redis_init(&stream->writer, base, &stream->server, PUBLISH_TIMEOUT) ||
        !alarm_init(&stream->next, base, on_next, stream)) {
        stream_free(stream);
        return NULL;
    }
    alarm_set(&stream->next, 0);
    return stream;
}

void stream_free(struct stream *stream)
{
    if (!stream)
        return;
    stream->stopping = true;
    redis_destroy(&stream->reader);
    redis_destroy(&stream->writer);
    alarm_destroy(&stream->next);
    resolver_release(stream->resolver);
    free(stream->name);
    free(stream->host);
    free(stream->key);
    free(stream->server.user);
    free(stream->server.password_file);
    free(stream);
}
