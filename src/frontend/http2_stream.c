#include "frontend/http2_stream.h"

#include "base/clock.h"
#include "proxy/exchange.h"

enum {
    /* The origin's, and room for those that the proxy and the configuration add. */
    REPLY_FIELDS_MAX = 4 * FIELDS_MAX,
    LARGE_BODY = 64 * 1024,
    /* Of all open streams. Their exchanges keep copies, and HPACK packs 64 KiB into a few bytes. */
    HEADS_SIZE_MAX = 2 * 1024 * 1024,
};

enum sending {
    SENDING_NOT_YET,
    SENDING_BODY,
    SENDING_STARVED, /* deferred until the exchange has more */
    SENDING_OVER,    /* the last frame, or a reset, is in nghttp2's hands */
};

struct stream {
    struct streams *streams;
    struct exchange *exchange;
    int32_t id;
    enum sending sending;
    bool woken;
    bool head_only;
    bool has_priority;
    bool uploading; /* the exchange has not yet been told of the body's end */
    bool received_all;
    bool owes_continue;
    size_t head_size;
    int64_t received;
    struct buffer upload; /* not yet taken; the stream's window bounds it */
    double stuck_since;   /* 0 while it moves */
    LIST_ENTRY(stream) link;
};

static void note_progress(struct stream *stream)
{
    stream->stuck_since = 0;
    stream->streams->connection->progressed = true;
}

static void on_wake(void *context)
{
    struct stream *stream = context;
    stream->woken = true;
    connection_wake(stream->streams->connection);
}

static struct exchange_client client_of(struct stream *stream)
{
    return (struct exchange_client){&stream->streams->connection->peer, on_wake, stream};
}

static void reopen_windows(struct stream *stream, size_t size)
{
    if (size > 0)
        nghttp2_session_consume(stream->streams->session, stream->id, size);
}

static void drop_upload(struct stream *stream)
{
    stream->uploading = stream->owes_continue = false;
    reopen_windows(stream, stream->upload.len);
    buffer_free(&stream->upload);
}

static void reset(struct stream *stream, uint32_t code)
{
    drop_upload(stream);
    stream->sending = SENDING_OVER;
    if (nghttp2_submit_rst_stream(stream->streams->session, NGHTTP2_FLAG_NONE, stream->id, code))
        stream->streams->connection->transport.socket.failed = true;
}

static void refuse(struct stream *stream, const struct refusal *refusal)
{
    struct exchange_client client = client_of(stream);
    if (stream->sending != SENDING_NOT_YET) {
        reset(stream, NGHTTP2_CANCEL);
        return;
    }
    drop_upload(stream);
    if (stream->exchange)
        exchange_close(stream->exchange);
    stream->exchange = exchange_refuse(stream->streams->connection->set->worker, refusal->status,
                                       refusal->cause, &client);
    stream->woken = true;
}

/* Copies nothing: stream_add_data() follows at once, unless the frame is put off. */
static ssize_t on_data_wanted(nghttp2_session *session, int32_t id, uint8_t *unused, size_t room,
                              uint32_t *flags, nghttp2_data_source *source, void *context)
{
    struct stream *stream = source->ptr;
    size_t count = DATA_PIECES_MAX;
    (void)session, (void)id, (void)unused, (void)context;
    enum body_state state = exchange_body(stream->exchange, stream->streams->pieces, &count);
    if (state == BODY_FAILED) {
        stream->sending = SENDING_OVER;
        return NGHTTP2_ERR_TEMPORAL_CALLBACK_FAILURE;
    }
    size_t size = pieces_size(stream->streams->pieces, count);
    if (size == 0 && state == BODY_MORE) {
        stream->sending = SENDING_STARVED;
        return NGHTTP2_ERR_DEFERRED;
    }
    *flags |= NGHTTP2_DATA_FLAG_NO_COPY;
    if (size <= room && state == BODY_LAST) {
        *flags |= NGHTTP2_DATA_FLAG_EOF;
        stream->sending = SENDING_OVER;
    }
    return (ssize_t)(size < room ? size : room);
}

void stream_add_data(struct stream *stream, struct buffer *out, size_t size)
{
    size_t left = size;
    for (const struct iovec *piece = stream->streams->pieces; left > 0; piece++) {
        struct view bytes = view_head((struct view){piece->iov_base, piece->iov_len}, left);
        buffer_add(out, bytes);
        left -= bytes.len;
    }
    if (size > 0)
        exchange_sent(stream->exchange, size);
    note_progress(stream);
}

static nghttp2_nv field_of(struct view name, struct view value, uint8_t flags)
{
    return (nghttp2_nv){(uint8_t *)name.data, (uint8_t *)value.data, name.len, value.len, flags};
}

static nghttp2_nv number_field(struct view name, int64_t number, struct buffer *digits)
{
    size_t start = digits->len;
    buffer_add_number(digits, number);
    return field_of(name, view_skip(buffer_view(digits), start), NGHTTP2_NV_FLAG_NO_COPY_NAME);
}

/* nghttp2 copies the names, in lower case. A final reply's values last as long as the stream. */
static bool submit(struct stream *stream, const struct reply *reply, bool has_body)
{
    nghttp2_session *session = stream->streams->session;
    nghttp2_nv fields[REPLY_FIELDS_MAX + 1];
    char room[48];
    struct buffer digits = buffer_on(room, sizeof room);
    bool final = reply->status >= 200;
    size_t count = 0;
    fields[count++] = number_field(VIEW(":status"), reply->status, &digits);
    for (size_t i = 0; i < 2; i++) {
        struct view rest = reply->blocks[i], name, value;
        while (block_next(&rest, &name, &value)) {
            if (count == REPLY_FIELDS_MAX)
                return false;
            fields[count++] = field_of(name, value, final ? NGHTTP2_NV_FLAG_NO_COPY_VALUE : 0);
        }
    }
    note_progress(stream);
    if (!final)
        return nghttp2_submit_headers(session, 0, stream->id, NULL, fields, count, NULL) == 0;
    if (reply->length != LENGTH_UNKNOWN)
        fields[count++] = number_field(VIEW("content-length"), reply->length, &digits);
    nghttp2_data_provider body = {.source.ptr = stream, .read_callback = on_data_wanted};
    return nghttp2_submit_response(session, stream->id, fields, count, has_body ? &body : NULL) ==
           0;
}

/* Bodies go out one after another by default, so a large one would hold up all that follow. */
static void make_incremental(struct stream *stream)
{
    static const nghttp2_extpri shared = {.urgency = NGHTTP2_EXTPRI_DEFAULT_URGENCY, .inc = 1};
    nghttp2_session_change_extpri_stream_priority(stream->streams->session, stream->id, &shared, 0);
}

static bool submit_final(struct stream *stream, const struct reply *reply)
{
    bool has_body = reply->has_body && !stream->head_only && reply->length != 0;
    stream->sending = has_body ? SENDING_BODY : SENDING_OVER;
    stream->owes_continue = false;
    if (has_body && !stream->has_priority &&
        (reply->length == LENGTH_UNKNOWN || reply->length > LARGE_BODY))
        make_incremental(stream);
    return submit(stream, reply, has_body);
}

static bool submit_replies(struct stream *stream)
{
    static const struct reply go_ahead = {.status = 100};
    const struct reply *reply;
    while ((reply = exchange_reply(stream->exchange))) {
        if (reply->status >= 200)
            return submit_final(stream, reply);
        if (!submit(stream, reply, false))
            return false;
        exchange_next_reply(stream->exchange);
    }
    if (!stream->owes_continue || !exchange_wants_upload(stream->exchange))
        return true;
    stream->owes_continue = false;
    return submit(stream, &go_ahead, false);
}

static void pass_upload_on(struct stream *stream)
{
    if (stream->upload.len > 0) {
        size_t taken = exchange_upload(stream->exchange, buffer_view(&stream->upload));
        buffer_drop(&stream->upload, taken);
        reopen_windows(stream, taken);
    }
    if (stream->upload.len == 0 && stream->received_all) {
        drop_upload(stream);
        exchange_upload_end(stream->exchange);
    }
}

static void advance(struct stream *stream)
{
    stream->woken = false;
    if (stream->sending == SENDING_OVER)
        return;
    if (stream->exchange && stream->uploading)
        pass_upload_on(stream);
    if (stream->sending == SENDING_STARVED) {
        stream->sending = SENDING_BODY;
        if (nghttp2_session_resume_data(stream->streams->session, stream->id) != 0)
            reset(stream, NGHTTP2_INTERNAL_ERROR);
    } else if (stream->sending == SENDING_NOT_YET) {
        if (!stream->exchange || !submit_replies(stream))
            reset(stream, NGHTTP2_INTERNAL_ERROR);
    }
}

static bool has_priority(const struct fields *fields)
{
    for (size_t i = 0; i < fields->count; i++) {
        if (view_equals(fields->items[i].name, VIEW("priority")))
            return true;
    }
    return false;
}

static void start(struct stream *stream, struct http2_head *head, bool has_body)
{
    struct connections *set = stream->streams->connection->set;
    struct field fields[FIELDS_MAX];
    struct request request = {.fields = FIELDS_ON(fields),
                              .body_length = has_body ? LENGTH_UNKNOWN : 0,
                              .version = 20,
                              .secure = true};
    const struct refusal *refusal = http2_head_read(head, &request);
    stream->head_only = request.method == METHOD_HEAD;
    if (!refusal)
        refusal = check_body_size(request.body_length, set->config->max_request_body);
    if (refusal) {
        refuse(stream, refusal);
        return;
    }
    stream->uploading = request.body_length != 0;
    stream->owes_continue = expects_continue(&request);
    stream->has_priority = has_priority(&request.fields);
    struct exchange_client client = client_of(stream);
    stream->exchange = exchange_start(set->worker, &request, &client);
}

void stream_open(struct streams *streams, int32_t id, struct http2_head *head, bool has_body)
{
    bool fits = streams->heads_size + head->size <= HEADS_SIZE_MAX;
    struct stream *stream =
        fits ? pool_alloc(&streams->connection->set->pool, sizeof *stream) : NULL;
    if (!stream) {
        reset(&(struct stream){.streams = streams, .id = id}, NGHTTP2_REFUSED_STREAM);
        return;
    }
    *stream = (struct stream){.streams = streams, .id = id, .head_size = head->size};
    streams->heads_size += head->size;
    LIST_INSERT_HEAD(&streams->open, stream, link);
    nghttp2_session_set_stream_user_data(streams->session, id, stream);
    note_progress(stream);
    start(stream, head, has_body);
    advance(stream);
}

void stream_close(struct stream *stream)
{
    drop_upload(stream);
    if (stream->exchange)
        exchange_close(stream->exchange);
    stream->streams->heads_size -= stream->head_size;
    LIST_REMOVE(stream, link);
    pool_free(&stream->streams->connection->set->pool, stream);
}

void stream_receive(struct stream *stream, struct view bytes)
{
    const struct server_config *config = stream->streams->connection->set->config;
    stream->received += (int64_t)bytes.len;
    const struct refusal *refusal = check_body_size(stream->received, config->max_request_body);
    if (refusal && stream->uploading)
        refuse(stream, refusal);
    size_t taken = bytes.len;
    if (stream->uploading) {
        note_progress(stream);
        taken = stream->upload.len == 0 ? exchange_upload(stream->exchange, bytes) : 0;
        buffer_add(&stream->upload, view_skip(bytes, taken));
    }
    if (stream->upload.failed) {
        taken = bytes.len;
        reset(stream, NGHTTP2_INTERNAL_ERROR);
    }
    reopen_windows(stream, taken);
}

void stream_receive_end(struct stream *stream)
{
    stream->received_all = true;
    stream->woken |= stream->uploading;
}

void streams_advance(struct streams *streams)
{
    struct stream *stream;
    LIST_FOREACH (stream, &streams->open, link) {
        if (stream->woken)
            advance(stream);
    }
}

static bool body_is_due(const struct stream *stream)
{
    return stream->sending != SENDING_OVER && stream->uploading && !stream->owes_continue &&
           stream->upload.len == 0 &&
           nghttp2_session_get_local_window_size(stream->streams->session) > 0;
}

/* One that only waits its turn for the connection's window is not stuck while others move. */
static bool is_stuck(const struct stream *stream)
{
    if (stream->sending != SENDING_BODY)
        return body_is_due(stream);
    return nghttp2_session_get_stream_remote_window_size(stream->streams->session, stream->id) <= 0;
}

bool streams_check_stalls(struct streams *streams, bool expired)
{
    double timeout = streams->connection->set->config->stall_timeout;
    double now = LIST_EMPTY(&streams->open) ? 0 : clock_monotonic();
    bool any_waited = false;
    struct stream *stream;
    LIST_FOREACH (stream, &streams->open, link) {
        bool stuck = is_stuck(stream);
        if (!stuck || stream->stuck_since == 0)
            stream->stuck_since = stuck ? now : 0;
        if (!stuck && stream->sending != SENDING_BODY)
            continue;
        any_waited = true;
        if (expired || (stuck && now - stream->stuck_since > timeout)) {
            refuse(stream, &REFUSE_SLOW_REQUEST);
            connection_wake(streams->connection);
        }
    }
    return any_waited;
}

void streams_close_all(struct streams *streams)
{
    for (struct stream *stream = LIST_FIRST(&streams->open), *next; stream; stream = next) {
        next = LIST_NEXT(stream, link);
        stream_close(stream);
    }
}
