/* For a build without hiredis. The configuration then refuses `redis`, so there is no stream. */
#include "base/check.h"
#include "fleet/stream.h"

struct stream *stream_new(struct event_base *base, const struct fleet_config *config,
                          struct position position, const struct stream_handler *handler,
                          void *context)
{
    (void)base, (void)config, (void)position, (void)handler, (void)context;
    return NULL;
}

void stream_free(struct stream *stream)
{
    CHECK(!stream);
}

void stream_publish(struct stream *stream, const struct stream_entry *entry,
                    struct publication *publication)
{
    (void)stream, (void)entry;
    publication->done(publication->context, (struct position){0}, "built without hiredis");
}

bool stream_is_connected(const struct stream *stream)
{
    (void)stream;
    return false;
}
