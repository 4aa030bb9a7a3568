/* A stream of bytes to a peer, plain or under TLS. On its loop's thread. The end of the stream and
 * any failure show in `socket`. */
#ifndef TTLPROXY_NET_TRANSPORT_H
#define TTLPROXY_NET_TRANSPORT_H

#include <openssl/types.h>

#include "net/socket.h"

enum {
    TLS_RECORD_SIZE = 16 * 1024
};

/* Shared by the transports of one loop, so that an idle one holds no buffer. */
struct transport_scratch {
    struct buffer ciphertext;
    char record[TLS_RECORD_SIZE];
};

struct transport {
    struct net_socket socket;
    SSL *ssl; /* NULL if plain */
    struct transport_scratch *scratch;
};

/* Takes over `ssl`, which is in the accept or the connect state. False without memory. The
 * transport must not move afterwards. */
bool transport_start_tls(struct transport *transport, SSL *ssl);

/* True once the handshake is complete. */
bool transport_handshake(struct transport *transport);

/* The protocol that the handshake agreed on; empty if none. */
struct view transport_alpn(const struct transport *transport);

/* Both return the number of bytes moved, which is 0 if none can be now. */
size_t transport_read(struct transport *transport, char *into, size_t size);
size_t transport_write(struct transport *transport, const struct iovec *pieces, size_t count);

/* Takes all of `bytes`, as socket_put() does. */
void transport_put(struct transport *transport, struct view bytes);

/* Ends TLS, with close_notify if `complete`. Only the socket may be used afterwards. */
void transport_end(struct transport *transport, bool complete);

#endif
