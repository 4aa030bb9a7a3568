#include "frontend/http1.h"

#include <stdlib.h>

#include "frontend/http1_parser.h"
#include "frontend/http1_writer.h"

struct http1 {
    struct connection *connection;
    struct exchange *exchange; /* NULL between requests */
    struct http1_writer writer;
    bool served_one;
    bool uploading;      /* the client has more to send for this exchange */
    bool upload_blocked; /* and the exchange has no room for it */
    bool owes_continue;
    int64_t uploaded;
    struct http1_parser parser;
};

static void on_wake(void *context)
{
    connection_run(context);
}

static struct exchange_client client_of(struct connection *connection)
{
    return (struct exchange_client){&connection->peer, on_wake, connection};
}

static void close_exchange(struct http1 *http1)
{
    if (http1->exchange)
        exchange_close(http1->exchange);
    http1->exchange = NULL;
}

/* Only a reset tells a client that a body without framing is incomplete. */
static enum next cut(const struct http1 *http1)
{
    return http1->writer.framing == FRAMING_CLOSE ? END_RESET : END_CUT;
}

/* Nothing that follows a refused request can be trusted to start a new one. */
static enum next refuse(struct http1 *http1, const struct refusal *refusal)
{
    struct connection *connection = http1->connection;
    struct exchange_client client = client_of(connection);
    if (http1->writer.framing != FRAMING_UNDECIDED)
        return cut(http1);
    close_exchange(http1);
    http1->uploading = http1->owes_continue = http1->writer.keep_alive = false;
    http1->exchange =
        exchange_refuse(connection->set->worker, refusal->status, refusal->cause, &client);
    return http1->exchange ? GO_ON : END_RESET;
}

/* Reads ahead on a copy, so that an origin hears nothing of a request already known to be bad. */
static const struct refusal *check_chunks_at_hand(struct http1_parser parser, struct view input)
{
    const struct refusal *refusal;
    struct view data;
    while (!(refusal = http1_parse_body(&parser, &input, &data)) && data.len > 0)
        http1_body_used(&parser, &input, data.len);
    return refusal;
}

static enum next start_exchange(struct http1 *http1, struct http1_head *head)
{
    struct connection *connection = http1->connection;
    struct request *request = &head->request;
    const struct refusal *refusal =
        request->body_length == LENGTH_UNKNOWN
            ? check_chunks_at_hand(http1->parser, connection->input)
            : check_body_size(request->body_length, connection->set->config->max_request_body);
    if (refusal)
        return refuse(http1, refusal);
    request->secure = connection->secure;
    http1->writer.old_client = request->version == 10;
    http1->writer.keep_alive = head->keep_alive;
    http1->uploading = request->body_length != 0;
    http1->owes_continue = expects_continue(request);
    http1->uploaded = 0;
    struct exchange_client client = client_of(connection);
    http1->exchange = exchange_start(connection->set->worker, request, &client);
    return http1->exchange ? GO_ON : END_RESET;
}

static enum next await_request(struct http1 *http1)
{
    static const struct refusal cut_short = {400, "The request ended before its header did."};
    struct connection *connection = http1->connection;
    struct net_socket *socket = &connection->transport.socket;
    if (!socket_flush(socket))
        return WAIT_CLIENT;
    do {
        if (connection->input.len == 0)
            continue;
        struct http1_head head;
        const struct refusal *refusal = http1_parse_head(&http1->parser, &connection->input, &head);
        http1->writer.head_only = head.request.method == METHOD_HEAD;
        if (refusal)
            return refuse(http1, refusal);
        if (head.complete)
            return start_exchange(http1, &head);
    } while (connection_read(connection));
    /* Half a blank line begins no request, or each would start a timeout afresh. */
    if (connection->input.len > 0 && !view_equals(connection->input, VIEW("\r")))
        return socket->ended ? refuse(http1, &cut_short) : WAIT_HEAD;
    if (socket->ended)
        return END_IDLE;
    return http1->served_one ? WAIT_IDLE : WAIT_FIRST;
}

/* Returns how many of the bytes the exchange took. */
static size_t offer(struct http1 *http1, struct view bytes)
{
    size_t taken = bytes.len > 0 ? exchange_upload(http1->exchange, bytes) : 0;
    http1->upload_blocked = taken < bytes.len;
    http1->uploaded += (int64_t)taken;
    http1->connection->progressed |= taken > 0;
    return taken;
}

static void end_upload(struct http1 *http1)
{
    http1->uploading = http1->owes_continue = false;
    exchange_upload_end(http1->exchange);
}

static const struct refusal *upload_body(struct http1 *http1)
{
    static const struct refusal cut_short = {400, "The request ended before its body did."};
    struct connection *connection = http1->connection;
    while (!http1->parser.complete) {
        struct view data;
        const struct refusal *refusal = http1_parse_body(&http1->parser, &connection->input, &data);
        if (!refusal)
            refusal = check_body_size(http1->uploaded + (int64_t)data.len,
                                      connection->set->config->max_request_body);
        if (refusal)
            return refusal;
        http1_body_used(&http1->parser, &connection->input, offer(http1, data));
        if (http1->upload_blocked)
            return NULL;
        if (data.len == 0 && !http1->parser.complete && !connection_read(connection))
            return connection->transport.socket.ended ? &cut_short : NULL;
    }
    end_upload(http1);
    return NULL;
}

static void upload_tunnel(struct http1 *http1)
{
    struct connection *connection = http1->connection;
    do {
        connection->input = view_skip(connection->input, offer(http1, connection->input));
    } while (!http1->upload_blocked && connection_read(connection));
    if (!http1->upload_blocked && connection->transport.socket.ended)
        end_upload(http1);
}

/* Sends any interim replies, and returns the final one if it is there. */
static const struct reply *await_reply(struct http1 *http1)
{
    static const struct reply go_ahead = {.status = 100};
    struct connection *connection = http1->connection;
    const struct reply *reply;
    while ((reply = exchange_reply(http1->exchange)) && reply->status < 200 &&
           reply->status != 101) {
        if (!socket_ready(&connection->transport.socket))
            return NULL;
        http1_write_interim(&http1->writer, connection, reply);
        exchange_next_reply(http1->exchange);
    }
    if (!reply && http1->owes_continue && exchange_wants_upload(http1->exchange)) {
        http1->owes_continue = false;
        http1_write_interim(&http1->writer, connection, &go_ahead);
    }
    return reply;
}

static bool body_is_due(const struct http1 *http1)
{
    return http1->uploading && !http1->upload_blocked && !http1->owes_continue;
}

/* The rest of an upload may never come, once it has been answered. */
static bool may_keep_alive(struct http1 *http1)
{
    struct connection *connection = http1->connection;
    if (http1->uploading)
        return false;
    return !connection->set->draining || connection->input.len > 0 || connection_read(connection);
}

static enum next finish_exchange(struct http1 *http1)
{
    if (!http1->writer.keep_alive)
        return END_ANSWERED;
    close_exchange(http1);
    http1->writer = (struct http1_writer){0};
    http1->served_one = http1->connection->progressed = true;
    return connection_should_yield(http1->connection) ? WAIT_EXCHANGE : GO_ON;
}

static enum next respond(struct http1 *http1, const struct reply *reply)
{
    bool was_tunnel = http1->writer.framing == FRAMING_TUNNEL;
    if (http1->writer.framing == FRAMING_UNDECIDED && !may_keep_alive(http1))
        http1->writer.keep_alive = false;
    enum write_outcome outcome =
        http1_write(&http1->writer, http1->connection, http1->exchange, reply);
    if (outcome == WRITE_DONE)
        return finish_exchange(http1);
    if (outcome == WRITE_CUT)
        return cut(http1);
    if (!was_tunnel && http1->writer.framing == FRAMING_TUNNEL) {
        http1->uploading = true;
        return GO_ON;
    }
    if (outcome == WRITE_BLOCKED)
        return WAIT_CLIENT;
    if (was_tunnel)
        return WAIT_TUNNEL;
    return body_is_due(http1) ? WAIT_CLIENT : WAIT_EXCHANGE;
}

static enum next advance(struct connection *connection)
{
    struct http1 *http1 = connection->state;
    if (!http1->exchange)
        return await_request(http1);
    if (http1->uploading && http1->writer.framing == FRAMING_TUNNEL) {
        upload_tunnel(http1);
    } else if (http1->uploading) {
        const struct refusal *refusal = upload_body(http1);
        if (refusal)
            return refuse(http1, refusal);
    }
    const struct reply *reply = await_reply(http1);
    if (reply)
        return respond(http1, reply);
    struct net_socket *socket = &connection->transport.socket;
    return !socket_flush(socket) || !socket->writable || body_is_due(http1) ? WAIT_CLIENT
                                                                            : WAIT_EXCHANGE;
}

static enum next expire(struct connection *connection)
{
    struct http1 *http1 = connection->state;
    switch (connection->waiting) {
    case WAIT_HEAD:
        return refuse(http1, &REFUSE_SLOW_REQUEST);
    case WAIT_CLIENT:
        return connection->transport.socket.writable && http1->uploading
                   ? refuse(http1, &REFUSE_SLOW_REQUEST)
                   : END_RESET;
    default:
        return END_IDLE;
    }
}

static void release(struct connection *connection)
{
    close_exchange(connection->state);
    free(connection->state);
}

enum next http1_start(struct connection *connection)
{
    static const struct protocol protocol = {advance, expire, release};
    struct http1 *http1 = calloc(1, sizeof *http1);
    if (!http1)
        return END_RESET;
    http1->connection = connection;
    connection->state = http1;
    connection->protocol = &protocol;
    return GO_ON;
}
