/* A server that parses nothing: any bytes get one fixed response. It shows what the kernel costs,
 * and so the most that another way of sending could save.
 *
 *   bench-floor PORT BODY_BYTES send|io_uring|zerocopy|sendfile|vmsplice */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <liburing.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <unistd.h>

enum {
    SOCKETS_MAX = 1024,
    HEAD_BYTES_MAX = 64,
    PIPE_BYTES = 1 << 20
};

static char *response;
static size_t response_size;
static size_t unsent[SOCKETS_MAX];

static struct io_uring ring;
static int file, pipe_ends[2], drain;

static char *rest_for(int socket)
{
    return response + response_size - unsent[socket];
}

static void count_sent(int socket, ssize_t count)
{
    unsent[socket] -= count > 0 ? (size_t)count : 0;
}

static void by_send(int socket)
{
    count_sent(socket, send(socket, rest_for(socket), unsent[socket], 0));
}

static void by_io_uring(int socket)
{
    struct io_uring_sqe *entry = io_uring_get_sqe(&ring);
    io_uring_prep_send(entry, socket, rest_for(socket), unsent[socket], MSG_DONTWAIT);
    entry->user_data = (unsigned)socket;
}

/* One system call for all the sends of a turn of the loop. */
static void submit_sends(void)
{
    unsigned count = io_uring_sq_ready(&ring);
    io_uring_submit_and_wait(&ring, count);
    for (struct io_uring_cqe *done; count-- > 0 && io_uring_wait_cqe(&ring, &done) == 0;) {
        count_sent((int)done->user_data, done->res);
        io_uring_cqe_seen(&ring, done);
    }
}

static void by_zerocopy(int socket)
{
    char notice[256];
    (void)recvmsg(socket, &(struct msghdr){.msg_control = notice, .msg_controllen = sizeof notice},
                  MSG_ERRQUEUE);
    count_sent(socket, send(socket, rest_for(socket), unsent[socket], MSG_ZEROCOPY));
}

/* Pages reach the socket a few at a time, and would otherwise leave in short segments. */
static void cork(int socket, int on)
{
    setsockopt(socket, IPPROTO_TCP, TCP_CORK, &on, sizeof on);
}

static void by_sendfile(int socket)
{
    cork(socket, 1);
    off_t offset = rest_for(socket) - response;
    count_sent(socket, sendfile(socket, file, &offset, unsent[socket]));
    if (unsent[socket] == 0)
        cork(socket, 0);
}

static void by_vmsplice(int socket)
{
    cork(socket, 1);
    while (unsent[socket] > 0) {
        struct iovec rest = {rest_for(socket), unsent[socket]};
        ssize_t piped = vmsplice(pipe_ends[1], &rest, 1, 0);
        if (piped <= 0)
            err(1, "cannot fill the pipe");
        ssize_t sent = splice(pipe_ends[0], NULL, socket, NULL, (size_t)piped, 0);
        count_sent(socket, sent);
        if (sent < piped) {
            splice(pipe_ends[0], NULL, drain, NULL, PIPE_BYTES, 0);
            return;
        }
    }
    cork(socket, 0);
}

static const struct way {
    const char *name;
    void (*send)(int socket);
} ways[] = {{"send", by_send},         {"io_uring", by_io_uring}, {"zerocopy", by_zerocopy},
            {"sendfile", by_sendfile}, {"vmsplice", by_vmsplice}, {NULL, NULL}};

static void prepare(size_t body_size, const struct way *way)
{
    if (!(response = malloc(HEAD_BYTES_MAX + body_size)))
        err(1, "cannot make the response");
    int head_size = snprintf(response, HEAD_BYTES_MAX,
                             "HTTP/1.1 200 OK\r\nContent-Length: %zu\r\n\r\n", body_size);
    memset(response + head_size, 'x', body_size);
    response_size = (size_t)head_size + body_size;
    file = memfd_create("response", 0);
    drain = open("/dev/null", O_WRONLY);
    if (write(file, response, response_size) != (ssize_t)response_size || drain < 0 ||
        pipe2(pipe_ends, O_NONBLOCK) != 0 || fcntl(pipe_ends[0], F_SETPIPE_SZ, PIPE_BYTES) < 0)
        err(1, "cannot make the file or the pipe");
    if (way->send == by_io_uring && (errno = -io_uring_queue_init(SOCKETS_MAX, &ring, 0)))
        err(1, "cannot use io_uring");
}

static int listen_on(int port)
{
    struct sockaddr_in address = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {0}};
    int on = 1, listener = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0);
    if (listener < 0 || setsockopt(listener, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) ||
        setsockopt(listener, SOL_SOCKET, SO_ZEROCOPY, &on, sizeof on) ||
        bind(listener, (struct sockaddr *)&address, sizeof address) ||
        listen(listener, SOCKETS_MAX))
        err(1, "cannot listen on port %d", port);
    return listener;
}

static void watch(int poller, int socket, uint32_t events)
{
    if (socket >= SOCKETS_MAX ||
        epoll_ctl(poller, EPOLL_CTL_ADD, socket, &(struct epoll_event){events, {.fd = socket}}))
        errx(1, "too many connections");
    unsent[socket] = 0;
}

static void attend(int socket, uint32_t events, const struct way *way)
{
    char request[4096];
    if (events & EPOLLIN) {
        ssize_t count = recv(socket, request, sizeof request, 0);
        if (count == 0 || (count < 0 && errno != EAGAIN)) {
            close(socket);
            return;
        }
        unsent[socket] = count > 0 ? response_size : unsent[socket];
    }
    if (unsent[socket] > 0)
        way->send(socket);
}

int main(int argc, char **argv)
{
    const struct way *way = ways;
    while (argc == 4 && way->name && strcmp(way->name, argv[3]) != 0)
        way++;
    if (argc != 4 || !way->name)
        errx(2, "usage: bench-floor PORT BODY_BYTES WAY");
    signal(SIGPIPE, SIG_IGN);
    prepare(strtoul(argv[2], NULL, 10), way);
    int listener = listen_on(atoi(argv[1])), poller = epoll_create1(0);
    watch(poller, listener, EPOLLIN);
    for (;;) {
        struct epoll_event events[SOCKETS_MAX];
        int count = epoll_wait(poller, events, SOCKETS_MAX, -1);
        for (int i = 0; i < count; i++) {
            int socket = events[i].data.fd;
            if (socket != listener)
                attend(socket, events[i].events, way);
            else if ((socket = accept4(listener, NULL, NULL, SOCK_NONBLOCK)) >= 0)
                watch(poller, socket, EPOLLIN | EPOLLOUT | EPOLLET);
        }
        if (way->send == by_io_uring)
            submit_sends();
    }
}
