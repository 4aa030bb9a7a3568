#include "frontend/http2.h"

#include <netinet/tcp.h>
#include <stdlib.h>

#include "base/check.h"
#include "base/clock.h"
#include "frontend/http2_flood.h"
#include "frontend/http2_stream.h"

enum {
    STREAMS_MAX = 128,
    STREAM_WINDOW = 256 * 1024,
    CONNECTION_WINDOW = 1024 * 1024, /* the most of a client's uploads that we hold */
    FRAME_HEADER_SIZE = 9,
    BATCH_SIZE = 60 * 1024,
    /* What waits in the kernel cannot be overtaken by a more urgent stream. */
    KERNEL_UNSENT_MAX = 128 * 1024,
};

/* The two steps of RFC 9113 §6.8: a round trip after the notice, no new stream is on its way. */
enum goaway {
    GOAWAY_NONE,
    GOAWAY_NOTICE,
    GOAWAY_FINAL,
};

struct http2 {
    struct streams streams;
    struct http2_head head;
    bool head_is_open; /* a header block has begun and not ended */
    bool batch_is_full;
    enum goaway goaway;
    struct http2_flood flood;
};

static struct stream *stream_of(nghttp2_session *session, int32_t id)
{
    return nghttp2_session_get_stream_user_data(session, id);
}

static int end_for_flooding(nghttp2_session *session)
{
    return nghttp2_session_terminate_session(session, NGHTTP2_ENHANCE_YOUR_CALM) == 0
               ? 0
               : NGHTTP2_ERR_CALLBACK_FAILURE;
}

static int on_begin_frame(nghttp2_session *session, const nghttp2_frame_hd *header, void *context)
{
    struct http2 *http2 = context;
    /* Nothing may come inside a header block, so any other frame shows that it is over. */
    http2->head_is_open &= header->type == NGHTTP2_CONTINUATION;
    flood_note_received(&http2->flood, header);
    return flood_is_exceeded(&http2->flood) ? end_for_flooding(session) : 0;
}

static int on_invalid_frame(nghttp2_session *session, const nghttp2_frame *frame, int error,
                            void *context)
{
    struct http2 *http2 = context;
    (void)session, (void)frame, (void)error;
    http2->head_is_open = false;
    flood_note_invalid(&http2->flood);
    return 0;
}

static int on_begin_headers(nghttp2_session *session, const nghttp2_frame *frame, void *context)
{
    struct http2 *http2 = context;
    (void)session, (void)frame;
    http2_head_clear(&http2->head);
    http2->head_is_open = true;
    return 0;
}

static int on_header(nghttp2_session *session, const nghttp2_frame *frame, nghttp2_rcbuf *name,
                     nghttp2_rcbuf *value, uint8_t flags, void *context)
{
    struct http2 *http2 = context;
    (void)frame, (void)flags;
    if (http2_head_add(&http2->head, name, value))
        return 0;
    return end_for_flooding(session) == 0 ? NGHTTP2_ERR_TEMPORAL_CALLBACK_FAILURE
                                          : NGHTTP2_ERR_CALLBACK_FAILURE;
}

static int submit_final_goaway(struct http2 *http2)
{
    nghttp2_session *session = http2->streams.session;
    http2->goaway = GOAWAY_FINAL;
    return nghttp2_submit_goaway(session, NGHTTP2_FLAG_NONE,
                                 nghttp2_session_get_last_proc_stream_id(session), NGHTTP2_NO_ERROR,
                                 NULL, 0);
}

static int on_frame_received(nghttp2_session *session, const nghttp2_frame *frame, void *context)
{
    struct http2 *http2 = context;
    const nghttp2_frame_hd *header = &frame->hd;
    if (header->type == NGHTTP2_PING && (header->flags & NGHTTP2_FLAG_ACK) &&
        http2->goaway == GOAWAY_NOTICE)
        return submit_final_goaway(http2);
    bool opens = header->type == NGHTTP2_HEADERS && frame->headers.cat == NGHTTP2_HCAT_REQUEST;
    if (opens)
        stream_open(&http2->streams, header->stream_id, &http2->head, !frame_ends_stream(header));
    if (header->type == NGHTTP2_HEADERS) {
        http2_head_clear(&http2->head);
        http2->head_is_open = false;
    }
    struct stream *stream =
        !opens && frame_ends_stream(header) ? stream_of(session, header->stream_id) : NULL;
    if (stream)
        stream_receive_end(stream);
    return 0;
}

static int on_data(nghttp2_session *session, uint8_t flags, int32_t id, const uint8_t *bytes,
                   size_t size, void *context)
{
    struct stream *stream = stream_of(session, id);
    (void)flags, (void)context;
    if (!stream)
        return nghttp2_session_consume_connection(session, size);
    stream_receive(stream, (struct view){(const char *)bytes, size});
    return 0;
}

static int on_send_data(nghttp2_session *session, nghttp2_frame *frame, const uint8_t *header,
                        size_t size, nghttp2_data_source *source, void *context)
{
    struct http2 *http2 = context;
    struct buffer *out = &http2->streams.connection->set->output;
    (void)session, (void)frame;
    buffer_add(out, (struct view){(const char *)header, FRAME_HEADER_SIZE});
    stream_add_data(source->ptr, out, size);
    http2->batch_is_full = out->len >= BATCH_SIZE || out->failed;
    return http2->batch_is_full ? NGHTTP2_ERR_PAUSE : 0;
}

static int on_frame_sent(nghttp2_session *session, const nghttp2_frame *frame, void *context)
{
    struct http2 *http2 = context;
    int32_t id = frame->hd.stream_id;
    flood_note_sent(&http2->flood, frame);
    /* Only now, or the ping would jump the queue and its answer prove nothing. */
    if (frame->hd.type == NGHTTP2_GOAWAY && http2->goaway == GOAWAY_NOTICE)
        return nghttp2_submit_ping(session, NGHTTP2_FLAG_NONE, NULL);
    /* The rest of an upload that has been answered is of no use (RFC 9113 §8.1). */
    if (frame_ends_stream(&frame->hd) && nghttp2_session_get_stream_remote_close(session, id) == 0)
        return nghttp2_submit_rst_stream(session, NGHTTP2_FLAG_NONE, id, NGHTTP2_NO_ERROR);
    return 0;
}

/* A stream whose head could not go out, for its size, would otherwise stay open. */
static int on_frame_not_sent(nghttp2_session *session, const nghttp2_frame *frame, int error,
                             void *context)
{
    (void)context;
    if (frame->hd.type != NGHTTP2_HEADERS || error != NGHTTP2_ERR_FRAME_SIZE_ERROR)
        return 0;
    return nghttp2_submit_rst_stream(session, NGHTTP2_FLAG_NONE, frame->hd.stream_id,
                                     NGHTTP2_INTERNAL_ERROR);
}

/* Always 0: some releases of nghttp2 leak if this fails (CVE-2023-35945). */
static int on_stream_closed(nghttp2_session *session, int32_t id, uint32_t code, void *context)
{
    struct http2 *http2 = context;
    struct stream *stream = stream_of(session, id);
    if (code == NGHTTP2_PROTOCOL_ERROR || code == NGHTTP2_STREAM_CLOSED)
        flood_note_invalid(&http2->flood);
    if (stream)
        stream_close(stream);
    return 0;
}

static bool receive(struct http2 *http2)
{
    struct connection *connection = http2->streams.connection;
    while (connection_read(connection)) {
        struct view input = connection->input;
        connection->input = (struct view){0};
        flood_decay(&http2->flood, clock_monotonic());
        if (nghttp2_session_mem_recv(http2->streams.session, (const uint8_t *)input.data,
                                     input.len) < 0)
            return false;
    }
    return true;
}

/* The frames of many responses share a TLS record and a system call. */
static bool send_batch(struct http2 *http2)
{
    struct connection *connection = http2->streams.connection;
    struct buffer *out = &connection->set->output;
    const uint8_t *frame;
    ssize_t size = 0;
    http2->batch_is_full = false;
    while (!http2->batch_is_full &&
           (size = nghttp2_session_mem_send(http2->streams.session, &frame)) > 0) {
        buffer_add(out, (struct view){(const char *)frame, (size_t)size});
        http2->batch_is_full = out->len >= BATCH_SIZE;
    }
    connection_put_output(connection);
    return size >= 0;
}

static enum next choose_wait(struct http2 *http2)
{
    nghttp2_session *session = http2->streams.session;
    struct net_socket *socket = &http2->streams.connection->transport.socket;
    if (socket->ended ||
        (!nghttp2_session_want_read(session) && !nghttp2_session_want_write(session)))
        return END_ANSWERED;
    if (!socket->writable || socket->yielded || streams_check_stalls(&http2->streams, false))
        return WAIT_CLIENT;
    if (http2->head_is_open)
        return WAIT_HEAD;
    if (!LIST_EMPTY(&http2->streams.open))
        return WAIT_EXCHANGE;
    return nghttp2_session_get_last_proc_stream_id(session) > 0 ? WAIT_IDLE : WAIT_FIRST;
}

static enum next advance(struct connection *connection)
{
    struct http2 *http2 = connection->state;
    struct net_socket *socket = &connection->transport.socket;
    /* Nothing is read while output is backed up, or the answers would pile up without bound. */
    if (!socket_flush(socket))
        return WAIT_CLIENT;
    if (!receive(http2))
        return END_CUT;
    if (connection->set->draining && http2->goaway == GOAWAY_NONE) {
        http2->goaway = GOAWAY_NOTICE;
        connection->progressed |= connection->waiting == WAIT_IDLE;
        if (nghttp2_submit_shutdown_notice(http2->streams.session) != 0)
            return END_CUT;
    }
    streams_advance(&http2->streams);
    do {
        if (!send_batch(http2))
            return END_CUT;
    } while (http2->batch_is_full && socket_ready(socket));
    return choose_wait(http2);
}

static enum next expire(struct connection *connection)
{
    struct http2 *http2 = connection->state;
    if (!connection->transport.socket.writable)
        return END_RESET;
    if (connection->waiting == WAIT_CLIENT) {
        streams_check_stalls(&http2->streams, true);
        return GO_ON;
    }
    http2->goaway = GOAWAY_FINAL;
    if (nghttp2_session_terminate_session(http2->streams.session, NGHTTP2_NO_ERROR) == 0)
        send_batch(http2);
    return END_IDLE;
}

static void release(struct connection *connection)
{
    struct http2 *http2 = connection->state;
    streams_close_all(&http2->streams);
    http2_head_release(&http2->head);
    nghttp2_session_del(http2->streams.session);
    free(http2);
}

static void *on_malloc(size_t size, void *pool)
{
    return pool_alloc(pool, size);
}

static void on_free(void *memory, void *pool)
{
    pool_free(pool, memory);
}

static void *on_calloc(size_t count, size_t size, void *pool)
{
    return pool_calloc(pool, count, size);
}

static void *on_realloc(void *memory, size_t size, void *pool)
{
    return pool_realloc(pool, memory, size);
}

static void set_callbacks(nghttp2_session_callbacks *callbacks)
{
    nghttp2_session_callbacks_set_on_begin_frame_callback(callbacks, on_begin_frame);
    nghttp2_session_callbacks_set_on_invalid_frame_recv_callback(callbacks, on_invalid_frame);
    nghttp2_session_callbacks_set_on_begin_headers_callback(callbacks, on_begin_headers);
    nghttp2_session_callbacks_set_on_header_callback2(callbacks, on_header);
    nghttp2_session_callbacks_set_on_frame_recv_callback(callbacks, on_frame_received);
    nghttp2_session_callbacks_set_on_data_chunk_recv_callback(callbacks, on_data);
    nghttp2_session_callbacks_set_send_data_callback(callbacks, on_send_data);
    nghttp2_session_callbacks_set_on_frame_send_callback(callbacks, on_frame_sent);
    nghttp2_session_callbacks_set_on_frame_not_send_callback(callbacks, on_frame_not_sent);
    nghttp2_session_callbacks_set_on_stream_close_callback(callbacks, on_stream_closed);
}

static nghttp2_session *make_session(struct http2 *http2, struct pool *pool)
{
    nghttp2_mem memory = {pool, on_malloc, on_free, on_calloc, on_realloc};
    nghttp2_session_callbacks *callbacks = NULL;
    nghttp2_option *options = NULL;
    nghttp2_session *session = NULL;
    if (nghttp2_session_callbacks_new(&callbacks) == 0 && nghttp2_option_new(&options) == 0) {
        set_callbacks(callbacks);
        nghttp2_option_set_no_auto_window_update(options, 1);
        nghttp2_option_set_no_closed_streams(options, 1);
        /* Above our own limit, which ends the connection with a GOAWAY rather than without. */
        nghttp2_option_set_max_outbound_ack(options, 4 * USELESS_FRAMES_MAX);
        nghttp2_option_set_max_send_header_block_length(options, 2 * HEAD_SIZE_MAX);
        if (nghttp2_session_server_new3(&session, callbacks, http2, options, &memory) != 0)
            session = NULL;
    }
    nghttp2_option_del(options);
    nghttp2_session_callbacks_del(callbacks);
    return session;
}

static bool submit_settings(nghttp2_session *session)
{
    static const nghttp2_settings_entry settings[] = {
        {NGHTTP2_SETTINGS_MAX_CONCURRENT_STREAMS, STREAMS_MAX},
        {NGHTTP2_SETTINGS_INITIAL_WINDOW_SIZE, STREAM_WINDOW},
        {NGHTTP2_SETTINGS_MAX_HEADER_LIST_SIZE, HEAD_SIZE_MAX},
        {NGHTTP2_SETTINGS_NO_RFC7540_PRIORITIES, 1},
    };
    return nghttp2_submit_settings(session, NGHTTP2_FLAG_NONE, settings, COUNT_OF(settings)) == 0 &&
           nghttp2_session_set_local_window_size(session, NGHTTP2_FLAG_NONE, 0,
                                                 CONNECTION_WINDOW) == 0;
}

enum next http2_start(struct connection *connection)
{
    static const struct protocol protocol = {advance, expire, release};
    static const int unsent_max = KERNEL_UNSENT_MAX;
    struct http2 *http2 = calloc(1, sizeof *http2);
    if (!http2)
        return END_RESET;
    setsockopt(connection->transport.socket.fd, IPPROTO_TCP, TCP_NOTSENT_LOWAT, &unsent_max,
               sizeof unsent_max);
    connection->state = http2;
    connection->protocol = &protocol;
    http2->streams.connection = connection;
    http2->streams.session = make_session(http2, &connection->set->pool);
    return http2->streams.session && submit_settings(http2->streams.session) ? GO_ON : END_RESET;
}
