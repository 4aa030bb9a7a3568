#include "sim/drive/client.h"

#include <errno.h>
#include <llhttp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/check.h"
#include "base/clock.h"
#include "base/units.h"
#include "sim/memory.h"

struct client {
    const struct client_settings *settings;
    void *owner;
    struct event_base *base;
    struct event *deadline;
    struct event *ready; /* NULL without a connection */
    int failure;         /* an errno, for the deadline to report */
    llhttp_t parser;
    struct buffer request;
    bool busy;
    bool reused;   /* the connection has carried a response before */
    bool answered; /* some of this response has come */
    bool complete;
    bool keep_alive;
    bool wrong_body;
};

static void disconnect(struct client *client)
{
    if (!client->ready)
        return;
    int socket = event_get_fd(client->ready);
    event_free(client->ready);
    close(socket);
    client->ready = NULL;
    client->reused = false;
}

static void finish(struct client *client, enum client_result result, const char *problem)
{
    client->busy = false;
    client->reused = true;
    event_del(client->deadline);
    if (result != CLIENT_OK || !client->keep_alive)
        disconnect(client);
    client->settings->on_done(client->owner, result, problem);
}

__attribute__((format(printf, 3, 4))) static void
fail(struct client *client, enum client_result result, const char *format, ...)
{
    char problem[160];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(problem, sizeof problem, format, arguments);
    va_end(arguments);
    finish(client, result, problem);
}

static void on_deadline(evutil_socket_t socket, short events, void *argument)
{
    (void)socket;
    (void)events;
    struct client *client = argument;
    struct address_text server = format_address(&client->settings->server);
    if (client->failure)
        fail(client, CLIENT_UNREACHABLE, "cannot reach %s: %s", server.text,
             strerror(client->failure));
    else
        fail(client, CLIENT_UNREACHABLE, "no whole response from %s within %s", server.text,
             format_duration(client->settings->timeout).text);
}

static void fail_soon(struct client *client, int error)
{
    disconnect(client);
    client->failure = error;
    event_active(client->deadline, EV_TIMEOUT, 0);
}

static int on_head(llhttp_t *parser)
{
    return parser->status_code == 200 ? 0 : -1;
}

static int on_body(llhttp_t *parser, const char *at, size_t length)
{
    struct client *client = parser->data;
    client->wrong_body = !client->settings->on_body(client->owner, (struct view){at, length});
    return client->wrong_body ? HPE_USER : HPE_OK;
}

static int on_complete(llhttp_t *parser)
{
    struct client *client = parser->data;
    client->complete = true;
    client->keep_alive = llhttp_should_keep_alive(parser);
    return 0;
}

/* A request is small, and the socket's buffer is empty: it goes whole or not at all. */
static bool send_request(struct client *client)
{
    static const llhttp_settings_t settings = {
        .on_headers_complete = on_head, .on_body = on_body, .on_message_complete = on_complete};
    llhttp_init(&client->parser, HTTP_RESPONSE, &settings);
    client->parser.data = client;
    client->answered = client->complete = client->wrong_body = false;
    return send(event_get_fd(client->ready), client->request.data, client->request.len,
                MSG_NOSIGNAL) == (ssize_t)client->request.len;
}

static void connect_anew(struct client *client);

static void take_bytes(struct client *client, struct view bytes)
{
    client->answered = true;
    llhttp_t *parser = &client->parser;
    llhttp_errno_t error =
        bytes.len > 0 ? llhttp_execute(parser, bytes.data, bytes.len) : llhttp_finish(parser);
    if (client->wrong_body)
        fail(client, CLIENT_WRONG, "the body is not the one that was served");
    else if (error == HPE_CB_HEADERS_COMPLETE)
        fail(client, CLIENT_WRONG, "the status is %u", parser->status_code);
    else if (bytes.len == 0 && !client->complete)
        fail(client, CLIENT_WRONG, "the connection closed before the response was whole");
    else if (error != HPE_OK)
        fail(client, CLIENT_WRONG, "the response is not HTTP: %s", llhttp_get_error_reason(parser));
    else if (client->complete)
        finish(client, CLIENT_OK, NULL);
}

static void on_readable(evutil_socket_t socket, short events, void *argument)
{
    (void)events;
    static char bytes[256 * 1024];
    struct client *client = argument;
    ssize_t count = read(socket, bytes, sizeof bytes);
    if (count < 0 && errno == EAGAIN)
        return;
    if (!client->busy)
        disconnect(client);
    else if (count <= 0 && client->reused && !client->answered)
        connect_anew(client); /* the server closed an idle connection as we wrote */
    else
        take_bytes(client, (struct view){bytes, count > 0 ? (size_t)count : 0});
}

static void on_connected(evutil_socket_t socket, short events, void *argument)
{
    (void)events;
    struct client *client = argument;
    event_assign(client->ready, client->base, socket, EV_READ | EV_PERSIST, on_readable, client);
    if (send_request(client))
        event_add(client->ready, NULL);
    else
        fail_soon(client, errno);
}

static void connect_anew(struct client *client)
{
    disconnect(client);
    const union address *server = &client->settings->server;
    int fresh = socket(server->any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fresh < 0) {
        fail_soon(client, errno);
        return;
    }
    client->ready = must_have(event_new(client->base, fresh, EV_WRITE, on_connected, client));
    if (connect(fresh, &server->any, address_size(server)) == 0 || errno == EINPROGRESS)
        event_add(client->ready, NULL);
    else
        fail_soon(client, errno);
}

void client_get(struct client *client, struct view path)
{
    CHECK(!client->busy);
    client->busy = true;
    client->failure = 0;
    buffer_clear(&client->request);
    buffer_printf(&client->request, "GET %.*s HTTP/1.1\r\nHost: %s\r\n\r\n", VIEW_ARGS(path),
                  client->settings->host);
    if (client->request.failed)
        out_of_memory();
    struct timeval timeout = clock_interval(client->settings->timeout);
    event_add(client->deadline, &timeout);
    if (!client->ready || !send_request(client))
        connect_anew(client);
}

struct client *client_new(struct event_base *base, const struct client_settings *settings,
                          void *owner)
{
    struct client *client = allocate(1, sizeof *client);
    *client = (struct client){.settings = settings, .owner = owner, .base = base};
    client->deadline = must_have(evtimer_new(base, on_deadline, client));
    return client;
}

void client_free(struct client *client)
{
    disconnect(client);
    event_free(client->deadline);
    buffer_free(&client->request);
    free(client);
}
