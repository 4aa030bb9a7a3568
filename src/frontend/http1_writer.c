#include "frontend/http1_writer.h"

#include <inttypes.h>
#include <sys/param.h>

enum {
    BODY_PIECES_MAX = 128
};

/* One gathered write: the bytes before the body, the body's pieces, and the bytes after. */
struct batch {
    struct iovec pieces[1 + BODY_PIECES_MAX + 1];
    size_t count; /* of the body's pieces, which start at index 1 */
    size_t size;  /* of the same */
    struct view after;
    enum body_state state;
    bool spliced; /* the body may go through the pipe, without a copy */
};

static void add_status_and_fields(struct buffer *out, const struct reply *reply)
{
    if (reply->status == 200) {
        buffer_add(out, VIEW("HTTP/1.1 200 OK\r\n"));
    } else {
        buffer_add(out, VIEW("HTTP/1.1 "));
        buffer_add_number(out, reply->status);
        buffer_add_char(out, ' ');
        buffer_add(out, status_reason(reply->status));
        buffer_add(out, VIEW("\r\n"));
    }
    buffer_add(out, reply->blocks[0]);
    buffer_add(out, reply->blocks[1]);
}

void http1_write_interim(const struct http1_writer *writer, struct connection *connection,
                         const struct reply *reply)
{
    struct buffer *out = &connection->set->output;
    if (writer->old_client)
        return;
    add_status_and_fields(out, reply);
    buffer_add(out, VIEW("\r\n"));
    connection_put_output(connection);
}

static enum framing choose_framing(const struct http1_writer *writer, const struct reply *reply)
{
    if (reply->status == 101)
        return FRAMING_TUNNEL;
    if (!reply->has_body || writer->head_only)
        return FRAMING_NO_BODY;
    if (reply->length != LENGTH_UNKNOWN)
        return FRAMING_LENGTH;
    return writer->old_client ? FRAMING_CLOSE : FRAMING_CHUNKS;
}

static void add_head(struct http1_writer *writer, struct buffer *out, const struct reply *reply)
{
    writer->framing = choose_framing(writer, reply);
    writer->left = writer->framing == FRAMING_LENGTH ? (uint64_t)reply->length : 0;
    writer->keep_alive &= writer->framing != FRAMING_CLOSE && writer->framing != FRAMING_TUNNEL;
    add_status_and_fields(out, reply);
    if (writer->framing == FRAMING_TUNNEL) {
        buffer_add(out, VIEW("Connection: Upgrade\r\nUpgrade: websocket\r\n\r\n"));
        return;
    }
    if (writer->framing == FRAMING_CHUNKS) {
        buffer_add(out, VIEW("Transfer-Encoding: chunked\r\n"));
    } else if (reply->length != LENGTH_UNKNOWN) {
        buffer_add(out, VIEW("Content-Length: "));
        buffer_add_number(out, reply->length);
        buffer_add(out, VIEW("\r\n"));
    }
    if (!writer->keep_alive)
        buffer_add(out, VIEW("Connection: close\r\n"));
    else if (writer->old_client)
        buffer_add(out, VIEW("Connection: keep-alive\r\n"));
    buffer_add(out, VIEW("\r\n"));
}

static void shorten(struct batch *batch, size_t size)
{
    while (batch->size > size) {
        struct iovec *last = &batch->pieces[batch->count];
        size_t cut = last->iov_len < batch->size - size ? last->iov_len : batch->size - size;
        last->iov_len -= cut;
        batch->size -= cut;
        batch->count -= last->iov_len == 0;
        batch->state = BODY_MORE;
    }
}

/* A chunk is whatever is at hand when it starts. A full socket may split it over several writes. */
static void frame_chunk(struct http1_writer *writer, struct batch *batch, struct buffer *before)
{
    if (writer->left == 0 && batch->size > 0) {
        writer->left = batch->size;
        buffer_printf(before, "%" PRIx64 "\r\n", writer->left);
    }
    shorten(batch, writer->left);
    if (batch->size < writer->left)
        return;
    if (batch->state == BODY_LAST)
        batch->after = batch->size > 0 ? VIEW("\r\n0\r\n\r\n") : VIEW("0\r\n\r\n");
    else if (batch->size > 0)
        batch->after = VIEW("\r\n");
}

static void gather(struct http1_writer *writer, struct exchange *exchange, struct batch *batch,
                   struct buffer *before)
{
    batch->after = (struct view){0};
    batch->state = BODY_LAST;
    batch->count = 0;
    if (writer->framing != FRAMING_NO_BODY) {
        batch->count = BODY_PIECES_MAX;
        batch->state = exchange_body(exchange, batch->pieces + 1, &batch->count);
    }
    if (batch->state == BODY_FAILED)
        batch->count = 0;
    batch->size = pieces_size(batch->pieces + 1, batch->count);
    if (writer->framing == FRAMING_CHUNKS)
        frame_chunk(writer, batch, before);
    /* A body that belies its length would run into the next response. */
    if (writer->framing == FRAMING_LENGTH &&
        (batch->size > writer->left || (batch->state == BODY_LAST && batch->size < writer->left))) {
        shorten(batch, 0);
        batch->state = BODY_FAILED;
    }
}

static void choose_splice(const struct http1_writer *writer, const struct transport *transport,
                          struct exchange *exchange, struct batch *batch)
{
    bool wanted =
        batch->size >= SPLICE_BYTES_MIN && writer->framing == FRAMING_LENGTH && !transport->ssl;
    size_t size = wanted ? exchange_pin_pages(exchange, MIN(batch->size, SPLICE_BYTES_MAX)) : 0;
    batch->spliced = size >= SPLICE_BYTES_MIN;
    if (batch->spliced)
        shorten(batch, size);
}

/* Returns the body bytes sent. The framing round them is kept if the socket does not take it; the
 * body never is, since the exchange has it. */
static size_t send_batch(struct connection *connection, struct batch *batch, struct view before)
{
    struct transport *transport = &connection->transport;
    size_t count = 1 + batch->count;
    if (before.len + batch->size + batch->after.len == 0)
        return 0;
    batch->pieces[0] = piece_of(before);
    if (batch->after.len > 0)
        batch->pieces[count++] = piece_of(batch->after);
    size_t sent = batch->spliced ? socket_splice(&transport->socket, &connection->set->pipe,
                                                 batch->pieces, count)
                                 : transport_write(transport, batch->pieces, count);
    if (sent < before.len)
        transport_put(transport, view_skip(before, sent));
    sent = sent > before.len ? sent - before.len : 0;
    if (sent < batch->size)
        return sent;
    if (sent < batch->size + batch->after.len)
        transport_put(transport, view_skip(batch->after, sent - batch->size));
    return batch->size;
}

enum write_outcome http1_write(struct http1_writer *writer, struct connection *connection,
                               struct exchange *exchange, const struct reply *reply)
{
    struct transport *transport = &connection->transport;
    struct buffer *before = &connection->set->output;
    while (socket_ready(&transport->socket)) {
        struct batch batch;
        if (writer->framing == FRAMING_UNDECIDED)
            add_head(writer, before, reply);
        gather(writer, exchange, &batch, before);
        choose_splice(writer, transport, exchange, &batch);
        transport->socket.failed |= before->failed;
        size_t sent = send_batch(connection, &batch, buffer_view(before));
        buffer_clear(before);
        if (sent > 0) {
            exchange_sent(exchange, sent);
            connection->progressed = true;
        }
        if (writer->framing == FRAMING_LENGTH || writer->framing == FRAMING_CHUNKS)
            writer->left -= sent;
        if (batch.state == BODY_FAILED)
            return WRITE_CUT;
        if (batch.state == BODY_LAST && sent == batch.size)
            return WRITE_DONE;
        if (batch.size == 0 && socket_flush(&transport->socket))
            return WRITE_STARVED;
    }
    return WRITE_BLOCKED;
}
