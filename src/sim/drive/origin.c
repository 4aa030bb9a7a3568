/* On plain events, as the client is: libevent's HTTP layer moves a body 4 KiB at a time. */
#include "sim/drive/origin.h"

#include <errno.h>
#include <event2/listener.h>
#include <inttypes.h>
#include <llhttp.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <unistd.h>

#include "base/log.h"
#include "sim/drive/content.h"
#include "sim/memory.h"

enum {
    PATH_SIZE_MAX = 1024
};

struct connection {
    LIST_ENTRY(connection) link;
    struct drive_origin *origin;
    int socket;
    struct event *readable;
    struct event *writable;
    llhttp_t parser;
    struct buffer path;
    bool responding;
    struct buffer head; /* what is left to send of it */
    struct content body;
    uint64_t sent; /* of the body */
};

struct drive_origin {
    struct evconnlistener *listener;
    uint64_t run;
    struct origin_counts counts;
    LIST_HEAD(, connection) connections;
};

static void close_connection(struct connection *connection)
{
    LIST_REMOVE(connection, link);
    event_free(connection->readable);
    event_free(connection->writable);
    close(connection->socket);
    buffer_free(&connection->path);
    buffer_free(&connection->head);
    free(connection);
}

static int on_url(llhttp_t *parser, const char *at, size_t length)
{
    struct connection *connection = parser->data;
    buffer_add(&connection->path, (struct view){at, length});
    return connection->path.len <= PATH_SIZE_MAX ? HPE_OK : HPE_USER;
}

static int on_request(llhttp_t *parser)
{
    struct connection *connection = parser->data;
    struct drive_origin *origin = connection->origin;
    if (connection->responding)
        return -1; /* proxies do not pipeline */
    struct content *body = &connection->body;
    bool ours = content_from_path(buffer_view(&connection->path), body) && body->run == origin->run;
    if (!ours)
        body->size = 0;
    buffer_printf(&connection->head,
                  "HTTP/1.1 200 OK\r\nContent-Length: %" PRIu64 "\r\nCache-Control: %s\r\n"
                  "Content-Type: application/octet-stream\r\n%s\r\n",
                  body->size, ours ? "public, max-age=31536000" : "no-store",
                  llhttp_should_keep_alive(parser) ? "" : "Connection: close\r\n");
    if (parser->method == HTTP_HEAD)
        body->size = 0;
    origin->counts.requests += ours;
    origin->counts.bytes += body->size;
    buffer_clear(&connection->path);
    connection->sent = 0;
    connection->responding = true;
    return 0;
}

static void on_writable(evutil_socket_t socket, short events, void *argument)
{
    (void)events;
    struct connection *connection = argument;
    struct buffer *head = &connection->head;
    struct view piece = content_piece(&connection->body, connection->sent);
    struct iovec parts[] = {{head->data, head->len}, {(char *)piece.data, piece.len}};
    ssize_t count =
        sendmsg(socket, &(struct msghdr){.msg_iov = parts, .msg_iovlen = 2}, MSG_NOSIGNAL);
    if (count < 0 && errno != EAGAIN) {
        close_connection(connection);
        return;
    }
    size_t sent = count > 0 ? (size_t)count : 0;
    size_t of_head = sent < head->len ? sent : head->len;
    buffer_drop(head, of_head);
    connection->sent += sent - of_head;
    connection->responding = head->len > 0 || connection->sent < connection->body.size;
    if (connection->responding)
        event_add(connection->writable, NULL);
}

static void on_readable(evutil_socket_t socket, short events, void *argument)
{
    struct connection *connection = argument;
    char bytes[4096];
    ssize_t count = read(socket, bytes, sizeof bytes);
    if (count < 0 && errno == EAGAIN)
        return;
    if (count <= 0 || llhttp_execute(&connection->parser, bytes, (size_t)count) != HPE_OK)
        close_connection(connection);
    else if (connection->responding)
        on_writable(socket, events, connection);
}

static void on_accept(struct evconnlistener *listener, evutil_socket_t socket,
                      struct sockaddr *peer, int peer_size, void *argument)
{
    (void)peer;
    (void)peer_size;
    static const llhttp_settings_t settings = {.on_url = on_url, .on_message_complete = on_request};
    struct event_base *base = evconnlistener_get_base(listener);
    struct connection *connection = allocate(1, sizeof *connection);
    connection->origin = argument;
    connection->socket = socket;
    connection->readable =
        must_have(event_new(base, socket, EV_READ | EV_PERSIST, on_readable, connection));
    connection->writable = must_have(event_new(base, socket, EV_WRITE, on_writable, connection));
    llhttp_init(&connection->parser, HTTP_REQUEST, &settings);
    connection->parser.data = connection;
    setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    LIST_INSERT_HEAD(&connection->origin->connections, connection, link);
    event_add(connection->readable, NULL);
}

/* Out of descriptors, a listener would spin. The clients' timeouts end the run. */
static void on_accept_error(struct evconnlistener *listener, void *argument)
{
    (void)argument;
    log_error("the origin cannot accept a connection: %s", strerror(errno));
    evconnlistener_disable(listener);
}

struct drive_origin *drive_origin_start(struct event_base *base, const union address *address,
                                        uint64_t run)
{
    struct drive_origin *origin = allocate(1, sizeof *origin);
    origin->run = run;
    origin->listener =
        evconnlistener_new_bind(base, on_accept, origin, LEV_OPT_CLOSE_ON_FREE | LEV_OPT_REUSEABLE,
                                SOMAXCONN, &address->any, (int)address_size(address));
    if (!origin->listener) {
        log_error("cannot listen on %s as the origin: %s", format_address(address).text,
                  strerror(errno));
        free(origin);
        return NULL;
    }
    evconnlistener_set_error_cb(origin->listener, on_accept_error);
    return origin;
}

void drive_origin_stop(struct drive_origin *origin)
{
    for (struct connection *next = LIST_FIRST(&origin->connections); next;) {
        struct connection *connection = next;
        next = LIST_NEXT(connection, link);
        close_connection(connection);
    }
    evconnlistener_free(origin->listener);
    free(origin);
}

struct origin_counts drive_origin_counts(const struct drive_origin *origin)
{
    return origin->counts;
}
