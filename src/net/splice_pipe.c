#include "net/splice_pipe.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/sock_diag.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdint.h>
#include <sys/socket.h>
#include <unistd.h>

void splice_pipe_close(struct splice_pipe *pipe)
{
    if (!pipe->open)
        return;
    close(pipe->in);
    close(pipe->out);
    if (pipe->dev_null >= 0)
        close(pipe->dev_null);
    pipe->open = false;
}

static bool open_pipe(struct splice_pipe *pipe)
{
    int ends[2];
    if (pipe2(ends, O_NONBLOCK | O_CLOEXEC) != 0)
        return false;
    *pipe = (struct splice_pipe){.open = true,
                                 .out = ends[0],
                                 .in = ends[1],
                                 .dev_null = open("/dev/null", O_WRONLY | O_CLOEXEC)};
    if (pipe->dev_null < 0 || fcntl(pipe->in, F_SETPIPE_SZ, SPLICE_BYTES_MAX) < 0) {
        pipe->refused = errno != EMFILE && errno != ENFILE;
        splice_pipe_close(pipe);
    }
    return pipe->open;
}

static bool has_room(int socket)
{
    uint32_t memory[SK_MEMINFO_VARS];
    socklen_t size = sizeof memory;
    return getsockopt(socket, SOL_SOCKET, SO_MEMINFO, memory, &size) == 0 &&
           memory[SK_MEMINFO_SNDBUF] >= memory[SK_MEMINFO_WMEM_QUEUED] + SPLICE_BYTES_MIN;
}

size_t splice_pipe_fill(struct splice_pipe *pipe, int socket, const struct iovec *pieces,
                        size_t count)
{
    if (pipe->refused || !has_room(socket) || (!pipe->open && !open_pipe(pipe)))
        return 0;
    ssize_t taken = vmsplice(pipe->in, pieces, count, SPLICE_F_NONBLOCK);
    pipe->refused = taken < 0 && errno != ENOMEM;
    return taken < 0 ? 0 : (size_t)taken;
}

/* Pages reach the socket a few at a time, and would otherwise leave in short segments. */
static void cork(int socket, int on)
{
    setsockopt(socket, IPPROTO_TCP, TCP_CORK, &on, sizeof on);
}

/* What stayed in the pipe would go to the next socket. */
static void drop(struct splice_pipe *pipe, size_t size)
{
    if (size > 0 &&
        splice(pipe->out, NULL, pipe->dev_null, NULL, size, SPLICE_F_NONBLOCK) != (ssize_t)size)
        splice_pipe_close(pipe);
}

/* A signal cuts a splice short too, and then no event would follow: only EAGAIN means full. */
static ssize_t move(struct splice_pipe *pipe, int socket, size_t *size)
{
    ssize_t total = 0;
    while (*size > 0) {
        ssize_t moved = splice(pipe->out, NULL, socket, NULL, *size, SPLICE_F_NONBLOCK);
        if (moved <= 0)
            return moved == 0 || errno == EAGAIN ? total : -1;
        *size -= (size_t)moved;
        total += moved;
    }
    return total;
}

ssize_t splice_pipe_empty(struct splice_pipe *pipe, int socket, struct iovec head, size_t size)
{
    cork(socket, 1);
    ssize_t sent = head.iov_len > 0 ? send(socket, head.iov_base, head.iov_len, MSG_NOSIGNAL) : 0;
    if (sent == (ssize_t)head.iov_len) {
        ssize_t moved = move(pipe, socket, &size);
        sent = moved < 0 ? moved : sent + moved;
    }
    int error = errno;
    drop(pipe, size);
    cork(socket, 0);
    errno = error;
    return sent;
}
