#include "frontend/handshake.h"

#include <errno.h>
#include <stdatomic.h>

#include "base/log.h"
#include "frontend/http1.h"
#include "frontend/http2.h"
#include "frontend/proxy_header.h"
#include "frontend/tls.h"

static enum next close_on_timeout(struct connection *connection)
{
    (void)connection;
    return END_IDLE;
}

static enum next run_tls_handshake(struct connection *connection)
{
    struct transport *transport = &connection->transport;
    if (!socket_flush(&transport->socket) || !transport_handshake(transport))
        return transport->socket.ended ? END_IDLE : WAIT_HEAD;
    connection->progressed = true;
    bool http2 = view_equals(transport_alpn(transport), VIEW("h2"));
    return http2 ? http2_start(connection) : http1_start(connection);
}

static const struct protocol tls_handshake = {.advance = run_tls_handshake,
                                              .expire = close_on_timeout};

/* A client that says nothing costs no more than its socket. */
static enum next await_first_byte(struct connection *connection)
{
    struct tls *tls = connection->set->tls;
    if (!connection->transport.socket.readable)
        return WAIT_FIRST;
    if (!connection->secure)
        return http1_start(connection);
    if (!tls || !transport_start_tls(&connection->transport, tls_accept(tls)))
        return END_RESET;
    connection->protocol = &tls_handshake;
    return GO_ON;
}

static const struct protocol first_byte = {.advance = await_first_byte, .expire = close_on_timeout};

/* At once and without lingering, or the refused connections would pile up instead. A TLS client is
 * not worth a handshake. */
static enum next refuse_address(struct connection *connection)
{
    static const char answer[] = "HTTP/1.1 429 Too Many Requests\r\nRetry-After: 1\r\n"
                                 "Content-Type: text/plain\r\nContent-Length: 44\r\n"
                                 "Connection: close\r\n\r\n"
                                 "This address has too many connections open.\n";
    struct connections *set = connection->set;
    struct net_socket *socket = &connection->transport.socket;
    uint64_t refused = atomic_fetch_add_explicit(&set->counts->refused, 1, memory_order_relaxed);
    if ((refused & (refused + 1)) == 0) /* ever more rarely */
        log_warning("refusing %s, which has max_connections_per_address open; a load balancer "
                    "belongs in trusted_proxies",
                    format_ip(&connection->peer).text);
    socket_receive(socket, set->input, sizeof set->input);
    if (!connection->secure)
        socket_put(socket, (struct view){answer, sizeof answer - 1});
    socket->failed = true;
    return END_IDLE;
}

/* A trusted proxy speaks for many clients. */
static enum next count_address(struct connection *connection)
{
    const struct server_config *config = connection->set->config;
    connection->protocol = &first_byte;
    if (config->max_connections_per_address == 0 ||
        address_in_networks(&connection->peer, config->trusted_proxies))
        return GO_ON;
    connection->counted_as = peers_enter(&connection->set->counts->peers, &connection->peer,
                                         config->max_connections_per_address);
    if (connection->counted_as)
        return GO_ON;
    return errno == EBUSY ? refuse_address(connection) : END_RESET;
}

static const struct protocol address_limit = {.advance = count_address, .expire = close_on_timeout};

/* Peeks, so as to take nothing of what follows the header. */
static enum next read_proxy_header(struct connection *connection)
{
    struct net_socket *socket = &connection->transport.socket;
    char *room = connection->set->input;
    struct view bytes = {room, socket_peek(socket, room, PROXY_HEADER_SIZE_MAX)};
    size_t size = 0;
    switch (proxy_header_parse(bytes, &size, &connection->peer)) {
    case PROXY_HEADER_PARTIAL:
        return socket->hung_up || socket->ended ? END_IDLE : WAIT_FIRST;
    case PROXY_HEADER_COMPLETE:
        connection->protocol = &address_limit;
        return socket_receive(socket, room, size) == size ? GO_ON : END_RESET;
    default:
        return END_RESET;
    }
}

static const struct protocol proxy_header = {.advance = read_proxy_header,
                                             .expire = close_on_timeout};

const struct protocol *handshake_protocol(const struct server_config *config,
                                          const union address *peer)
{
    return config->proxy_protocol && address_in_networks(peer, config->trusted_proxies)
               ? &proxy_header
               : &address_limit;
}
