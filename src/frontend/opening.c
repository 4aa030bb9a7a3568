#include "frontend/opening.h"

#include "frontend/http1.h"
#include "frontend/http2.h"
#include "frontend/proxy_header.h"
#include "frontend/tls.h"

static enum next give_up(struct connection *connection)
{
    (void)connection;
    return END_IDLE;
}

static enum next shake_hands(struct connection *connection)
{
    struct transport *transport = &connection->transport;
    if (!wire_flush(&transport->wire) || !transport_handshake(transport))
        return transport->wire.ended ? END_IDLE : WAIT_HEAD;
    connection->progressed = true;
    return transport_chose_http2(transport) ? http2_start(connection) : http1_start(connection);
}

static const struct protocol handshake = {.advance = shake_hands, .expire = give_up};

/* A client that says nothing costs no more than its socket. */
static enum next await_first_byte(struct connection *connection)
{
    struct tls *tls = connection->set->tls;
    if (!connection->transport.wire.readable)
        return WAIT_FIRST;
    if (!connection->secure)
        return http1_start(connection);
    if (!tls || !transport_start_tls(&connection->transport, tls_accept(tls)))
        return END_RESET;
    connection->protocol = &handshake;
    return GO_ON;
}

static const struct protocol direct = {.advance = await_first_byte, .expire = give_up};

/* Peeks, so as to take nothing of what follows the header. */
static enum next read_proxy_header(struct connection *connection)
{
    struct wire *wire = &connection->transport.wire;
    char *room = connection->set->input;
    struct view bytes = {room, wire_peek(wire, room, PROXY_HEADER_SIZE_MAX)};
    size_t size = 0;
    switch (proxy_header_parse(bytes, &size, &connection->peer)) {
    case PROXY_HEADER_PARTIAL:
        return wire->hung_up || wire->ended ? END_IDLE : WAIT_FIRST;
    case PROXY_HEADER_COMPLETE:
        connection->protocol = &direct;
        return wire_receive(wire, room, size) == size ? GO_ON : END_RESET;
    default:
        return END_RESET;
    }
}

static const struct protocol proxied = {.advance = read_proxy_header, .expire = give_up};

const struct protocol *opening_protocol(const struct server_config *config,
                                        const union address *peer)
{
    return config->proxy_protocol && address_in_networks(peer, config->trusted_proxies) ? &proxied
                                                                                        : &direct;
}
