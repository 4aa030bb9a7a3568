#include "net/socket.h"

#include <errno.h>
#include <linux/sockios.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

/* Work is reckoned in bytes sent. Bytes received cost more, since they have to be parsed. */
enum {
    TURN_BUDGET = 512 * 1024,
    CALL_COST = 16 * 1024,
    RECEIVED_BYTE_COST = 4,
};

void socket_begin_turn(struct net_socket *socket)
{
    socket->budget = TURN_BUDGET;
    socket->yielded = socket->has_sent = false;
}

static bool may_call(struct net_socket *socket, bool socket_is_ready)
{
    if (!socket_is_ready || socket->failed)
        return false;
    if (socket->budget <= 0)
        socket->yielded = true;
    return !socket->yielded;
}

/* The socket never blocks, so no signal interrupts a call. */
static size_t count_of(struct net_socket *socket, ssize_t result)
{
    if (result < 0 && errno != EAGAIN)
        socket->failed = true;
    socket->moved += result < 0 ? 0 : result;
    return result < 0 ? 0 : (size_t)result;
}

static size_t receive(struct net_socket *socket, char *into, size_t size, int flags)
{
    if (!may_call(socket, socket->readable && !socket->ended))
        return 0;
    ssize_t result = recv(socket->fd, into, size, flags);
    size_t count = count_of(socket, result);
    socket->ended = result == 0;
    socket->budget -= CALL_COST + RECEIVED_BYTE_COST * (int64_t)count;
    return count;
}

size_t socket_receive(struct net_socket *socket, char *into, size_t size)
{
    size_t count = receive(socket, into, size, 0);
    /* A short read has emptied the socket, and new bytes will bring a new event. An end of stream
     * that has already been announced will not. */
    if (count < size && !socket->hung_up && !socket->yielded)
        socket->readable = false;
    return count;
}

size_t socket_peek(struct net_socket *socket, char *into, size_t size)
{
    return receive(socket, into, size, MSG_PEEK);
}

static size_t note_sent(struct net_socket *socket, ssize_t result, size_t offered)
{
    size_t sent = count_of(socket, result);
    socket->has_sent = true;
    socket->writable = sent == offered;
    socket->budget -= CALL_COST + (int64_t)sent;
    return sent;
}

static size_t transmit(struct net_socket *socket, const struct iovec *pieces, size_t count)
{
    struct msghdr message = {.msg_iov = (struct iovec *)pieces, .msg_iovlen = count};
    ssize_t result = count == 1 ? send(socket->fd, pieces->iov_base, pieces->iov_len, MSG_NOSIGNAL)
                                : sendmsg(socket->fd, &message, MSG_NOSIGNAL);
    return note_sent(socket, result, pieces_size(pieces, count));
}

static size_t transmit_view(struct net_socket *socket, struct view bytes)
{
    struct iovec piece = piece_of(bytes);
    return socket->writable && !socket->failed ? transmit(socket, &piece, 1) : 0;
}

size_t socket_send(struct net_socket *socket, const struct iovec *pieces, size_t count)
{
    return socket_ready(socket) ? transmit(socket, pieces, count) : 0;
}

size_t socket_splice(struct net_socket *socket, struct splice_pipe *pipe,
                     const struct iovec *pieces, size_t count)
{
    if (!socket_ready(socket))
        return 0;
    size_t size = splice_pipe_fill(pipe, socket->fd, pieces + 1, count - 1);
    if (size == 0)
        return transmit(socket, pieces, count);
    return note_sent(socket, splice_pipe_empty(pipe, socket->fd, pieces[0], size),
                     pieces[0].iov_len + size);
}

void socket_put(struct net_socket *socket, struct view bytes)
{
    if (bytes.len > 0 && socket->unsent.len == 0)
        bytes = view_skip(bytes, transmit_view(socket, bytes));
    buffer_add(&socket->unsent, bytes);
    socket->failed |= socket->unsent.failed;
}

bool socket_flush(struct net_socket *socket)
{
    if (socket->unsent.len == 0)
        return true;
    buffer_drop(&socket->unsent, transmit_view(socket, buffer_view(&socket->unsent)));
    if (socket->unsent.len > 0)
        return false;
    buffer_free(&socket->unsent);
    return true;
}

bool socket_ready(struct net_socket *socket)
{
    return socket_flush(socket) && may_call(socket, socket->writable);
}

void socket_check(struct net_socket *socket)
{
    int error = 0;
    socklen_t size = sizeof error;
    if (getsockopt(socket->fd, SOL_SOCKET, SO_ERROR, &error, &size) != 0 || error != 0)
        socket->failed = true;
}

static int bytes_held(const struct net_socket *socket, unsigned long queue)
{
    int count = 0;
    return ioctl(socket->fd, queue, &count) == 0 ? count : 0;
}

bool socket_has_unread(const struct net_socket *socket)
{
    return bytes_held(socket, SIOCINQ) > 0;
}

bool socket_has_unacknowledged(const struct net_socket *socket)
{
    return bytes_held(socket, SIOCOUTQ) > 0;
}

bool socket_was_read_within(const struct net_socket *socket, double seconds)
{
    struct tcp_info info;
    socklen_t size = sizeof info;
    return getsockopt(socket->fd, IPPROTO_TCP, TCP_INFO, &info, &size) == 0 &&
           info.tcpi_retransmits == 0 && info.tcpi_last_data_sent < seconds * 1000;
}

int64_t socket_take_moved(struct net_socket *socket)
{
    int64_t moved = socket->moved - bytes_held(socket, SIOCOUTQ);
    socket->moved -= moved;
    return moved;
}

void socket_close(struct net_socket *socket, bool reset)
{
    static const struct linger at_once = {.l_onoff = 1, .l_linger = 0};
    if (reset)
        setsockopt(socket->fd, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
    close(socket->fd);
    buffer_free(&socket->unsent);
}
