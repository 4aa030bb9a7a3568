/* A connected socket under edge-triggered events. It remembers what the socket can do, so that
 * no system call is made only to hear "not now", and it rations the calls of one turn of the loop.
 * On its loop's thread. An error sets `failed`, after which nothing moves. */
#ifndef TTLPROXY_NET_SOCKET_H
#define TTLPROXY_NET_SOCKET_H

#include <event2/event.h>
#include <sys/uio.h>

#include "base/buffer.h"
#include "net/splice_pipe.h"

/* Its owner registers it once for these, and passes what comes to socket_note_events(). */
enum {
    SOCKET_EVENTS = EV_READ | EV_WRITE | EV_CLOSED | EV_ET | EV_PERSIST
};

/* Set `fd`, which is non-blocking, and `writable`; zero the rest. */
struct net_socket {
    int fd;
    bool readable;
    bool writable;
    bool hung_up; /* the peer's end of stream has arrived, perhaps behind unread bytes */
    bool ended;   /* and has been read */
    bool failed;
    bool yielded;  /* a call was put off to the next turn */
    bool has_sent; /* it has sent in this turn, which would have shown a reset */
    int64_t budget;
    int64_t moved;        /* bytes, both ways, that socket_take_moved() has not reported */
    struct buffer unsent; /* taken by socket_put(), and not yet by the kernel */
};

static inline void socket_note_events(struct net_socket *socket, short what)
{
    socket->readable |= (what & (EV_READ | EV_CLOSED)) != 0;
    socket->writable |= (what & EV_WRITE) != 0;
    socket->hung_up |= (what & EV_CLOSED) != 0;
}

/* Renews the budget of calls. An owner that finds `yielded` set must come back in a later turn. */
void socket_begin_turn(struct net_socket *socket);

/* Both return the number of bytes moved, which is 0 if none can be now. */
size_t socket_receive(struct net_socket *socket, char *into, size_t size);
size_t socket_send(struct net_socket *socket, const struct iovec *pieces, size_t count);

/* Like socket_send(), but pieces after the first may go through `pipe`, without a copy
 * (splice_pipe.h). It may send only some of them though the socket has room. */
size_t socket_splice(struct net_socket *socket, struct splice_pipe *pipe,
                     const struct iovec *pieces, size_t count);

/* Like socket_receive(), but leaves the bytes in the socket. */
size_t socket_peek(struct net_socket *socket, char *into, size_t size);

/* Takes all of `bytes`. Callers bound `unsent` by waiting for socket_ready(). */
void socket_put(struct net_socket *socket, struct view bytes);

/* Sends what it can of `unsent`; true if none is left. */
bool socket_flush(struct net_socket *socket);

/* Flushes, and says whether more may be sent now. */
bool socket_ready(struct net_socket *socket);

/* Notices a reset without reading. */
void socket_check(struct net_socket *socket);

/* Whether the kernel holds bytes that we have not read, or the peer has not acknowledged. */
bool socket_has_unread(const struct net_socket *socket);
bool socket_has_unacknowledged(const struct net_socket *socket);

/* Whether the peer made room for more bytes within the last `seconds`. TCP only. */
bool socket_was_read_within(const struct net_socket *socket, double seconds);

/* The bytes that the peer has sent, or acknowledged, since the last call. */
int64_t socket_take_moved(struct net_socket *socket);

/* With `reset`, unsent bytes are dropped and the peer sees an error instead of an end. */
void socket_close(struct net_socket *socket, bool reset);

static inline size_t pieces_size(const struct iovec *pieces, size_t count)
{
    size_t size = 0;
    for (size_t i = 0; i < count; i++)
        size += pieces[i].iov_len;
    return size;
}

static inline struct iovec piece_of(struct view bytes)
{
    return (struct iovec){(void *)bytes.data, bytes.len};
}

#endif
