#include "frontend/linger.h"

#include "base/clock.h"

static const double LINGER_TOTAL = 30; /* seconds */

static enum next linger(struct connection *connection)
{
    struct net_socket *socket = &connection->transport.socket;
    if (!socket_flush(socket))
        return WAIT_CLIENT;
    double now = clock_monotonic();
    if (connection->linger_until == 0) {
        connection->linger_until = now + LINGER_TOTAL;
        shutdown(socket->fd, SHUT_WR);
    }
    while (socket_receive(socket, connection->set->input, sizeof connection->set->input) > 0)
        connection->progressed = true;
    return socket->ended || now > connection->linger_until ? END_IDLE : WAIT_LINGER;
}

static enum next stop_lingering(struct connection *connection)
{
    if (connection->waiting != WAIT_LINGER)
        return END_RESET;
    return socket_has_unacknowledged(&connection->transport.socket) ? GO_ON : END_IDLE;
}

const struct protocol lingering = {.advance = linger, .expire = stop_lingering};

bool needs_lingering(const struct connection *connection, enum next end)
{
    if (end == END_IDLE)
        return connection->protocol != &lingering &&
               socket_has_unacknowledged(&connection->transport.socket);
    return end == END_ANSWERED || end == END_CUT;
}
