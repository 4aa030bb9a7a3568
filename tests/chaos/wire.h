/* Blocking connections on loopback, with or without TLS. One thread to each. */
#ifndef TTLPROXY_CHAOS_WIRE_H
#define TTLPROXY_CHAOS_WIRE_H

#include <openssl/ssl.h>

#include "base/buffer.h"

/* A read that waits for longer has met a hang. */
enum {
    PATIENCE_SECONDS = 60
};

struct wire {
    int socket;
    SSL *tls;
    struct buffer input;
    size_t taken;
    bool timed_out;
};

/* A socket bound to a free port, which a server with SO_REUSEADDR can bind as well. */
int reserve_port(unsigned *port);

void wire_adopt(struct wire *wire, int socket);

/* `protocol` is for ALPN, or NULL for no TLS. The wire is to be closed even after a failure. */
bool wire_connect(struct wire *wire, unsigned port, const char *protocol);
void wire_close(struct wire *wire);

/* Makes the close a reset. */
void wire_abort(struct wire *wire);

bool wire_send(struct wire *wire, struct view bytes);

/* These return false once the peer has gone. Their views last until the next read. */
bool wire_read_some(struct wire *wire, size_t most, struct view *bytes);
bool wire_read_through(struct wire *wire, struct view ending, struct view *bytes);

/* The value of the first line of that name in an HTTP/1 head; empty if there is none. */
struct view field_of(struct view head, const char *name);

/* What follows the first `marker` in `text`; its data is NULL if there is none. */
struct view text_after(struct view text, const char *marker);

static inline bool mentions(struct view text, const char *word)
{
    return text_after(text, word).data != NULL;
}

/* Takes the leading digits and the byte after them; 0 if there are none. */
uint64_t take_number(struct view *text);

#endif
