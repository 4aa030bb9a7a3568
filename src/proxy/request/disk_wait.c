#include "proxy/request/disk_wait.h"

enum {
    TRIES_MAX = 3 /* a read is in vain when its object is replaced meanwhile */
};

/* Slower than any disk that works. */
static const double timeout_seconds = 2, timeout_bytes_per_second = 10e6;

bool disk_wait_may_retry(const struct disk_wait *wait)
{
    return wait->tries < TRIES_MAX;
}

static void on_overdue(evutil_socket_t socket, short what, void *context)
{
    (void)socket, (void)what;
    struct disk_wait *wait = context;
    wait->overdue = true;
    mailbox_post(wait->mailbox, wait->wake);
}

static void stop(struct disk_wait *wait, struct proxy *proxy)
{
    bool overdue = wait->overdue && !disk_read_is_over(wait->read);
    object_release(proxy->store, wait->loaded);
    wait->loaded = disk_read_end(proxy->disk, wait->read, overdue);
    wait->read = NULL;
    if (wait->timer)
        event_free(wait->timer);
    if (!wait->loaded)
        wait->tries = TRIES_MAX;
}

void disk_wait_start(struct disk_wait *wait, struct proxy_worker *worker, struct object *stub,
                     struct letter *wake)
{
    wait->mailbox = worker->loop.mailbox;
    wait->wake = wake;
    wait->overdue = false;
    wait->read = disk_read_start(worker->proxy->disk, stub, wait->mailbox, wake);
    wait->tries = wait->read ? wait->tries + 1 : TRIES_MAX;
    if (!wait->read)
        return;
    struct timeval timeout =
        clock_interval(timeout_seconds + (double)object_size(stub) / timeout_bytes_per_second);
    wait->timer = evtimer_new(worker->loop.base, on_overdue, wait);
    if (!wait->timer || evtimer_add(wait->timer, &timeout) != 0)
        stop(wait, worker->proxy);
}

bool disk_wait_poll(struct disk_wait *wait, struct proxy *proxy)
{
    if (wait->read && (wait->overdue || disk_read_is_over(wait->read)))
        stop(wait, proxy);
    return !wait->read;
}

void disk_wait_end(struct disk_wait *wait, struct proxy *proxy)
{
    if (wait->read)
        stop(wait, proxy);
    object_release(proxy->store, wait->loaded);
}
