/* A pipe through which a worker hands pages of memory to its sockets, by vmsplice(2) and splice(2).
 * The kernel reads those pages until the peer has them, so their bytes must never change. One
 * thread. Starts zeroed, and opens when it is first used. SIGPIPE must be ignored. */
#ifndef TTLPROXY_NET_SPLICE_PIPE_H
#define TTLPROXY_NET_SPLICE_PIPE_H

#include <stdbool.h>
#include <sys/types.h>
#include <sys/uio.h>

enum {
    SPLICE_BYTES_MIN = 512 << 10, /* for fewer, the system calls cost more than the copy */
    SPLICE_BYTES_MAX = 1 << 20
};

struct splice_pipe {
    bool open;
    bool refused; /* by the system, which is not asked again */
    int in, out, dev_null;
};

/* Takes some of the pieces, if `socket` has room for enough of them. Returns how many bytes; if
 * none, copy them. Otherwise splice_pipe_empty() must follow. */
size_t splice_pipe_fill(struct splice_pipe *pipe, int socket, const struct iovec *pieces,
                        size_t count);

/* Offers `socket` the `size` bytes that were taken, after a copy of `head`, and drops those that it
 * leaves. Returns as send() does. */
ssize_t splice_pipe_empty(struct splice_pipe *pipe, int socket, struct iovec head, size_t size);

void splice_pipe_close(struct splice_pipe *pipe);

#endif
