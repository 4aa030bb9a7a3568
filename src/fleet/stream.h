/* The Redis stream through which the nodes of a fleet tell each other of purges. On one loop and
 * from its thread; it reconnects by itself, and logs when it loses or regains Redis. */
#ifndef TTLPROXY_FLEET_STREAM_H
#define TTLPROXY_FLEET_STREAM_H

#include "config/config.h"
#include "fleet/position.h"

struct event_base;
struct stream;

/* One entry. Its views are borrowed for the call. */
struct stream_entry {
    struct view selector; /* "url", "tag" and so on; empty in an entry that only marks a place */
    struct view text;
    bool soft;
    struct view from;   /* whatever its publisher knows it by; may be empty */
    struct view origin; /* may be empty */
    /* In publishing, if not empty: a type for nodes of release f2cfddd to purge instead. They read
     * an entry's first field, `soft` and `from`, and skip a selector that they do not know. */
    struct view stand_in;
};

struct stream_handler {
    bool (*has_room)(void *context); /* for some hundreds of entries more */
    /* These two return false without memory, and are then called again later. */
    bool (*on_entry)(void *context, struct position position, const struct stream_entry *entry);
    /* Entries may have been lost. It goes on from `position`. */
    bool (*on_gap)(void *context, struct position position);
    void (*on_caught_up)(void *context); /* every entry so far has been handed over */
};

/* Follows the stream from after `position`; one that is not known is a gap. The settings are
 * copied. NULL without memory. */
struct stream *stream_new(struct event_base *base, const struct fleet_config *config,
                          struct position position, const struct stream_handler *handler,
                          void *context);

/* Fails what is being published. Takes NULL. */
void stream_free(struct stream *stream);

/* `done` is called once, perhaps before this returns, with the entry's position or else a `cause`.
 * The caller sets the first two members, and keeps it until then. It may serve several entries at
 * once. */
struct publication {
    void (*done)(void *context, struct position position, const char *cause);
    void *context;
    struct stream *stream;
};

void stream_publish(struct stream *stream, const struct stream_entry *entry,
                    struct publication *publication);

bool stream_is_connected(const struct stream *stream);

#endif
