#include "origin/transfer.h"

#include <stdlib.h>

#include "base/alarm.h"
#include "base/check.h"
#include "origin/head.h"
#include "origin/multi.h"
#include "origin/options.h"

_Static_assert(CURL_MAX_WRITE_SIZE <= FETCH_PIECE_MAX, "libcurl's pieces are passed on whole");

enum {
    SPARES_MAX = 256,
    SPARE_BUFFERS_MAX = 16 * 1024, /* bytes that a spare may keep */
    HELD_LENGTH_MAX = 1024 * 1024,
};

static const double HOLD_SECONDS = 0.2;

enum phase {
    AWAITING_HEAD,
    HOLDING_HEAD,
    IN_BODY,
    IN_TUNNEL,
    ENDED,
};

/* What starts afresh with each request. */
struct attempt {
    const struct fetch_handler *handler; /* NULL once cancelled */
    void *context;
    unsigned flags;
    double first_byte_timeout;
    double read_timeout;
    bool unix_socket;
    bool head_only;
    bool websocket;
    int64_t upload_left;   /* or LENGTH_UNKNOWN */
    int64_t download_left; /* likewise */

    enum phase phase;
    unsigned sends; /* more than one if libcurl found a kept connection dead */
    bool upload_paused;
    bool download_paused;
    bool wants_resume;
    enum fetch_result result;
    struct transfer_failure failure;
};

struct transfer {
    struct job job; /* first, so that a job is its transfer */
    struct transfer_pool *pool;
    struct attempt now;
    struct options options;
    struct head head;
    struct alarm alarm;
    char error[CURL_ERROR_SIZE];
    SLIST_ENTRY(transfer) link;
};

struct transfer_pool {
    struct event_base *base;
    struct multi *multi;
    SLIST_HEAD(, transfer) spares;
    size_t spare_count;
};

static bool is_uploading(const struct attempt *now)
{
    return now->upload_left != 0 && !now->websocket;
}

static enum server_fault fault_of(const struct transfer *transfer, enum fetch_result result)
{
    const struct attempt *now = &transfer->now;
    if (!transfer->job.connected)
        return SERVER_UNREACHABLE;
    /* Any client can make a server hang up, by an upload that is too slow or too large. */
    if (now->phase != AWAITING_HEAD || result == FETCH_MALFORMED ||
        (result == FETCH_CLOSED && is_uploading(now)))
        return SERVER_BAD_RESPONSE;
    return SERVER_NO_RESPONSE;
}

/* The first result stands. The handler hears of it in the next step. */
static void conclude(struct transfer *transfer, enum fetch_result result, const char *cause)
{
    struct attempt *now = &transfer->now;
    if (now->phase == ENDED)
        return;
    now->result = result;
    now->failure = (struct transfer_failure){fault_of(transfer, result), now->sends > 0, cause};
    now->phase = ENDED;
    alarm_clear(&transfer->alarm);
}

static void end(struct transfer *transfer, enum fetch_result result, const char *cause)
{
    conclude(transfer, result, cause);
    multi_step_soon(transfer->pool->multi, &transfer->job);
}

/* Called at each sign of life, and whenever it changes whom the transfer waits for. */
static void restart_timeout(struct transfer *transfer)
{
    const struct attempt *now = &transfer->now;
    bool waits_for_caller = now->download_paused || (now->upload_paused && !now->websocket);
    if (now->phase == HOLDING_HEAD)
        alarm_set(&transfer->alarm, HOLD_SECONDS);
    else if (waits_for_caller || now->phase >= IN_TUNNEL)
        alarm_clear(&transfer->alarm);
    else
        alarm_set(&transfer->alarm,
                  now->phase == AWAITING_HEAD ? now->first_byte_timeout : now->read_timeout);
}

static void pass_head(struct transfer *transfer, void (*to)(void *, const struct response *))
{
    struct field storage[FIELDS_MAX];
    struct response response = head_response(&transfer->head, storage);
    restart_timeout(transfer);
    to(transfer->now.context, &response);
}

static void release_head(struct transfer *transfer)
{
    transfer->now.phase = transfer->head.status == 101 ? IN_TUNNEL : IN_BODY;
    pass_head(transfer, transfer->now.handler->on_head);
}

static void on_final_head(struct transfer *transfer)
{
    struct attempt *now = &transfer->now;
    const struct head *head = &transfer->head;
    if (head->status == 101) {
        if (!now->websocket) {
            end(transfer, FETCH_MALFORMED, "a 101 that was not asked for");
            return;
        }
        now->download_left = LENGTH_UNKNOWN;
        transfer_resume(transfer); /* the way out opens */
    } else {
        now->download_left = now->head_only || !status_has_body(head->status) ? 0 : head->length;
    }
    if (now->flags & TRANSFER_HOLD_HEAD && now->download_left > 0 &&
        now->download_left <= HELD_LENGTH_MAX) {
        now->phase = HOLDING_HEAD;
        restart_timeout(transfer);
        return;
    }
    release_head(transfer);
    /* libcurl cannot be told both to upload and to expect no body. */
    if (now->head_only && now->flags & TRANSFER_OWN_CONNECTION)
        end(transfer, FETCH_COMPLETE, NULL);
}

static void take_head_line(struct transfer *transfer, struct view line)
{
    switch (head_add_line(&transfer->head, line)) {
    case HEAD_PARTIAL:
        break;
    case HEAD_INTERIM:
        if (transfer->head.status != 100)
            pass_head(transfer, transfer->now.handler->on_interim);
        break;
    case HEAD_FINAL:
        on_final_head(transfer);
        break;
    case HEAD_MALFORMED:
        end(transfer, FETCH_MALFORMED, transfer->head.fault);
        break;
    case HEAD_NO_MEMORY:
        end(transfer, FETCH_OVERLOADED, "out of memory");
        break;
    }
}

static void take_trailers(struct transfer *transfer, struct view lines)
{
    const char *fault = head_check_trailers(&transfer->head, lines);
    if (fault)
        end(transfer, FETCH_MALFORMED, fault);
}

static size_t on_line(char *data, size_t one, size_t size, void *context)
{
    (void)one;
    struct transfer *transfer = context;
    if (transfer->now.phase == AWAITING_HEAD)
        take_head_line(transfer, (struct view){data, size});
    else if (transfer->now.phase == IN_BODY)
        take_trailers(transfer, (struct view){data, size});
    return transfer->now.phase == ENDED ? CURL_WRITEFUNC_ERROR : size;
}

static size_t on_download(char *data, size_t one, size_t size, void *context)
{
    (void)one;
    struct transfer *transfer = context;
    struct attempt *now = &transfer->now;
    if (now->phase == HOLDING_HEAD)
        release_head(transfer);
    if (now->phase == AWAITING_HEAD ||
        (now->download_left != LENGTH_UNKNOWN && size > (uint64_t)now->download_left))
        end(transfer, FETCH_MALFORMED, "a body that its head does not announce");
    if (now->phase == ENDED)
        return CURL_WRITEFUNC_ERROR;
    now->download_paused = true; /* already, in case the handler resumes before it returns */
    if (size == 0 || now->handler->on_body(now->context, (struct view){data, size})) {
        now->download_paused = false;
        if (now->download_left != LENGTH_UNKNOWN)
            now->download_left -= (int64_t)size;
    }
    restart_timeout(transfer);
    return now->download_paused ? CURL_WRITEFUNC_PAUSE : size;
}

static ssize_t read_upload(struct transfer *transfer, char *to, size_t room)
{
    struct attempt *now = &transfer->now;
    if (now->websocket && now->phase != IN_TUNNEL)
        return FETCH_WAIT;
    if (now->upload_left == LENGTH_UNKNOWN)
        return now->handler->read_body(now->context, to, room);
    if (now->upload_left == 0)
        return 0;
    if (room > (uint64_t)now->upload_left)
        room = (size_t)now->upload_left;
    ssize_t count = now->handler->read_body(now->context, to, room);
    if (count == 0)
        end(transfer, FETCH_CLOSED, "the request's body ended early");
    else if (count > 0)
        now->upload_left -= count;
    return count;
}

static size_t on_upload(char *to, size_t size, size_t items, void *context)
{
    struct transfer *transfer = context;
    struct attempt *now = &transfer->now;
    now->upload_paused = true; /* as in on_download() */
    ssize_t count = now->phase == ENDED ? 0 : read_upload(transfer, to, size * items);
    if (now->phase == ENDED)
        return CURL_READFUNC_ABORT;
    now->upload_paused = count == FETCH_WAIT;
    if (count == 0)
        now->upload_left = 0;
    restart_timeout(transfer);
    if (count == 0 && now->phase == IN_TUNNEL)
        shutdown(transfer->job.socket, SHUT_WR);
    return now->upload_paused ? CURL_READFUNC_PAUSE : (size_t)count;
}

/* On a new connection or a kept one, just before the request is sent. */
static int on_connected(void *context, char *peer, char *local, int peer_port, int local_port)
{
    (void)peer, (void)local, (void)peer_port;
    struct transfer *transfer = context;
    job_connected(&transfer->job, (unsigned)local_port);
    if (transfer->now.flags & TRANSFER_CONNECT_ONLY)
        end(transfer, FETCH_COMPLETE, NULL);
    if (transfer->now.phase == ENDED)
        return CURL_PREREQFUNC_ABORT;
    transfer->now.sends++;
    restart_timeout(transfer);
    return CURL_PREREQFUNC_OK;
}

static void on_alarm(void *context)
{
    struct transfer *transfer = context;
    const struct attempt *now = &transfer->now;
    if (now->phase == HOLDING_HEAD)
        release_head(transfer);
    else if (now->phase == IN_BODY)
        end(transfer, FETCH_TIMED_OUT, "the body stalled for longer than read_timeout");
    else if (is_uploading(now))
        end(transfer, FETCH_TIMED_OUT, "the upload stalled for longer than first_byte_timeout");
    else
        end(transfer, FETCH_TIMED_OUT, "no answer within first_byte_timeout");
}

static enum fetch_result result_of(const struct transfer *transfer, CURLcode code)
{
    if (transfer->job.lacked_socket && !transfer->job.connected)
        return FETCH_OVERLOADED;
    switch (code) {
    case CURLE_OUT_OF_MEMORY: /* also libcurl's word for a line of over 100 KiB */
        return transfer->head.in_fields ? FETCH_MALFORMED : FETCH_OVERLOADED;
    case CURLE_OPERATION_TIMEDOUT:
        return FETCH_TIMED_OUT;
    case CURLE_GOT_NOTHING:
    case CURLE_PARTIAL_FILE:
    case CURLE_RECV_ERROR:
    case CURLE_SEND_ERROR:
        return transfer->job.connected ? FETCH_CLOSED : FETCH_UNREACHABLE;
    default:
        return transfer->job.connected ? FETCH_MALFORMED : FETCH_UNREACHABLE;
    }
}

/* For a unix socket, libcurl's message would blame port 80 of localhost. */
static const char *cause_of(struct transfer *transfer, CURLcode code)
{
    long error = 0;
    if (code == CURLE_COULDNT_CONNECT && transfer->now.unix_socket) {
        curl_easy_getinfo(transfer->job.easy, CURLINFO_OS_ERRNO, &error);
        return error ? strerror_r((int)error, transfer->error, sizeof transfer->error)
                     : curl_easy_strerror(code);
    }
    return transfer->error[0] ? transfer->error : curl_easy_strerror(code);
}

/* libcurl's result is not enough: it calls a head that was cut short a success, and a whole
 * response a failure if the rest of the upload was then refused. */
static void check_result(struct transfer *transfer, CURLcode code)
{
    const struct attempt *now = &transfer->now;
    bool has_head = now->phase != AWAITING_HEAD;
    if (has_head &&
        (now->download_left == 0 || (code == CURLE_OK && now->download_left == LENGTH_UNKNOWN)))
        conclude(transfer, FETCH_COMPLETE, NULL);
    else if (code == CURLE_OK)
        conclude(transfer, FETCH_CLOSED,
                 has_head ? "closed in the middle of the body"
                          : "closed before the end of the head");
    else
        conclude(transfer, result_of(transfer, code), cause_of(transfer, code));
}

static void unpause(struct transfer *transfer)
{
    struct attempt *now = &transfer->now;
    now->wants_resume = false;
    if (!now->upload_paused && !now->download_paused)
        return;
    now->upload_paused = now->download_paused = false;
    if (!now->websocket || now->phase != AWAITING_HEAD)
        restart_timeout(transfer);
    CURLcode code = curl_easy_pause(transfer->job.easy, CURLPAUSE_CONT);
    if (code != CURLE_OK)
        check_result(transfer, code);
}

/* libcurl would wait for the upload to end as well, which it may never do once the origin has
 * answered or hung up. The only sign of either is that libcurl stops reading. */
static bool ended_before_upload(const struct transfer *transfer)
{
    return transfer->job.step_on_read_stop && transfer->job.sockets_reading == 0 &&
           transfer->job.connected && !transfer->now.download_paused;
}

static void destroy(struct transfer *transfer)
{
    job_destroy(&transfer->job);
    options_destroy(&transfer->options);
    buffer_free(&transfer->head.block);
    alarm_destroy(&transfer->alarm);
    free(transfer);
}

/* Only a handle that had no failure or resend is used again: libcurl counts its resends for good.
 */
static void recycle(struct transfer *transfer)
{
    struct transfer_pool *pool = transfer->pool;
    if (!transfer->job.done || transfer->job.code != CURLE_OK || transfer->now.sends != 1 ||
        pool->spare_count == SPARES_MAX ||
        transfer->options.text.capacity + transfer->head.block.capacity > SPARE_BUFFERS_MAX) {
        destroy(transfer);
        return;
    }
    SLIST_INSERT_HEAD(&pool->spares, transfer, link);
    pool->spare_count++;
}

static void step(struct job *job)
{
    struct transfer *transfer = (struct transfer *)job;
    struct attempt *now = &transfer->now;
    if (now->phase != ENDED) {
        if (!job->added && !multi_add(transfer->pool->multi, job))
            conclude(transfer, FETCH_OVERLOADED, "out of memory");
        else if (job->done)
            check_result(transfer, job->code);
        else if (now->wants_resume)
            unpause(transfer);
    }
    if (now->phase != ENDED && ended_before_upload(transfer))
        check_result(transfer, CURLE_OK);
    if (now->phase != ENDED || job->queued)
        return;
    multi_remove(transfer->pool->multi, job);
    if (now->handler)
        now->handler->on_end(now->context, now->result);
    recycle(transfer);
}

static struct transfer *create(struct transfer_pool *pool)
{
    struct transfer *transfer = calloc(1, sizeof *transfer);
    if (!transfer)
        return NULL;
    transfer->pool = pool;
    if (!job_init(&transfer->job, pool->multi, step) || !options_set_fixed(transfer->job.easy) ||
        !alarm_init(&transfer->alarm, pool->base, on_alarm, transfer)) {
        destroy(transfer);
        return NULL;
    }
    CURL *easy = transfer->job.easy;
    curl_easy_setopt(easy, CURLOPT_ERRORBUFFER, transfer->error);
    curl_easy_setopt(easy, CURLOPT_PREREQFUNCTION, on_connected);
    curl_easy_setopt(easy, CURLOPT_PREREQDATA, transfer);
    curl_easy_setopt(easy, CURLOPT_HEADERFUNCTION, on_line);
    curl_easy_setopt(easy, CURLOPT_HEADERDATA, transfer);
    curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, on_download);
    curl_easy_setopt(easy, CURLOPT_WRITEDATA, transfer);
    curl_easy_setopt(easy, CURLOPT_READFUNCTION, on_upload);
    curl_easy_setopt(easy, CURLOPT_READDATA, transfer);
    return transfer;
}

static struct transfer *take_spare(struct transfer_pool *pool)
{
    struct transfer *transfer = SLIST_FIRST(&pool->spares);
    SLIST_REMOVE_HEAD(&pool->spares, link);
    pool->spare_count--;
    return transfer;
}

struct transfer *transfer_start(struct transfer_pool *pool, const struct server *server,
                                const struct fetch_request *request, unsigned flags,
                                const struct fetch_handler *handler, void *context)
{
    struct transfer *transfer = pool->spare_count > 0 ? take_spare(pool) : create(pool);
    if (!transfer)
        return NULL;
    /* When a kept connection proves dead, libcurl sends the request again, whatever it is. */
    bool uploads = request->body_length != 0 || request->websocket;
    if (uploads || !method_is_safe(request->method))
        flags |= TRANSFER_OWN_CONNECTION;
    if (!options_set(&transfer->options, transfer->job.easy, server, request,
                     flags & TRANSFER_OWN_CONNECTION)) {
        destroy(transfer);
        return NULL;
    }
    transfer->now = (struct attempt){
        .handler = handler,
        .context = context,
        .flags = flags,
        .first_byte_timeout = server->config->first_byte_timeout,
        .read_timeout = server->config->read_timeout,
        .unix_socket = server->socket_path != NULL,
        .head_only = method_of(request->method) == METHOD_HEAD,
        .websocket = request->websocket,
        .upload_left = request->websocket ? LENGTH_UNKNOWN : request->body_length,
    };
    head_reset(&transfer->head);
    transfer->error[0] = '\0';
    transfer->job.step_on_read_stop = uploads;
    multi_step_soon(pool->multi, &transfer->job);
    return transfer;
}

void transfer_resume(struct transfer *transfer)
{
    struct attempt *now = &transfer->now;
    if (now->phase == ENDED || (!now->upload_paused && !now->download_paused))
        return;
    now->wants_resume = true;
    multi_step_later(transfer->pool->multi, &transfer->job);
}

void transfer_cancel(struct transfer *transfer)
{
    transfer->now.handler = NULL;
    if (transfer->now.phase != ENDED) /* or its last step is due already, or under way */
        end(transfer, FETCH_CLOSED, "cancelled");
}

struct transfer_failure transfer_failure(const struct transfer *transfer)
{
    CHECK(transfer->now.phase == ENDED);
    return transfer->now.failure;
}

struct transfer_pool *transfer_pool_new(struct event_base *base)
{
    struct transfer_pool *pool = calloc(1, sizeof *pool);
    if (!pool || !(pool->multi = multi_new(base))) {
        free(pool);
        return NULL;
    }
    pool->base = base;
    return pool;
}

void transfer_pool_free(struct transfer_pool *pool)
{
    if (!pool)
        return;
    multi_take_steps(pool->multi);
    while (pool->spare_count > 0)
        destroy(take_spare(pool));
    multi_free(pool->multi);
    free(pool);
}
