#include "base/sink.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "base/buffer.h"

struct sink {
    pthread_t thread;
    void (*on_failure)(int cause);
    int file;              /* the thread's */
    struct buffer writing; /* likewise */

    pthread_mutex_t lock;
    pthread_cond_t changed;
    struct buffer queue;
    size_t queue_size;
    int next_file;
    bool failing;
    bool stopping;
    bool stopped;
    bool abandoned; /* to its thread, which frees it */
    uint64_t dropped;
};

static uint64_t count_lines(struct view lines)
{
    uint64_t count = 0;
    for (; lines.len > 0; count++)
        view_split(&lines, '\n');
    return count;
}

/* Returns what could not be written. errno then says why. */
static struct view write_all(int file, struct view bytes)
{
    while (bytes.len > 0) {
        ssize_t written = write(file, bytes.data, bytes.len);
        if (written > 0)
            bytes = view_skip(bytes, (size_t)written);
        else if (errno == EAGAIN)
            poll(&(struct pollfd){.fd = file, .events = POLLOUT}, 1, -1);
        else if (errno != EINTR)
            break;
    }
    return bytes;
}

static void write_queue(struct sink *sink)
{
    struct buffer full = sink->queue;
    sink->queue = sink->writing;
    sink->writing = full;
    int old_file = -1;
    if (sink->next_file >= 0) {
        old_file = sink->file;
        sink->file = sink->next_file;
        sink->next_file = -1;
    }
    pthread_mutex_unlock(&sink->lock);
    if (old_file >= 0)
        close(old_file);
    uint64_t lost = count_lines(write_all(sink->file, buffer_view(&sink->writing)));
    int cause = errno;
    buffer_clear(&sink->writing);
    pthread_mutex_lock(&sink->lock);
    sink->dropped += lost;
    if (lost > 0 && !sink->failing && sink->on_failure && !sink->abandoned)
        sink->on_failure(cause);
    sink->failing = lost > 0;
}

static void release(struct sink *sink)
{
    close(sink->file);
    if (sink->next_file >= 0)
        close(sink->next_file);
    buffer_free(&sink->queue);
    buffer_free(&sink->writing);
    free(sink);
}

static void *run(void *argument)
{
    struct sink *sink = argument;
    pthread_mutex_lock(&sink->lock);
    for (;;) {
        if (sink->queue.len > 0 || sink->next_file >= 0)
            write_queue(sink);
        else if (sink->stopping)
            break;
        else
            pthread_cond_wait(&sink->changed, &sink->lock);
    }
    bool abandoned = sink->abandoned;
    sink->stopped = true;
    pthread_cond_signal(&sink->changed);
    pthread_mutex_unlock(&sink->lock);
    if (abandoned)
        release(sink);
    return NULL;
}

struct sink *sink_new(int file, size_t queue_size, void (*on_failure)(int cause))
{
    struct sink *sink = malloc(sizeof *sink);
    if (sink) {
        *sink = (struct sink){.on_failure = on_failure,
                              .file = file,
                              .lock = PTHREAD_MUTEX_INITIALIZER,
                              .changed = PTHREAD_COND_INITIALIZER,
                              .queue_size = queue_size,
                              .next_file = -1};
        if (pthread_create(&sink->thread, NULL, run, sink) == 0)
            return sink;
    }
    free(sink);
    close(file);
    return NULL;
}

void sink_free(struct sink *sink)
{
    if (!sink)
        return;
    struct timespec deadline;
    clock_gettime(CLOCK_MONOTONIC, &deadline);
    deadline.tv_sec += 1;
    pthread_t thread = sink->thread;

    pthread_mutex_lock(&sink->lock);
    sink->stopping = true;
    pthread_cond_signal(&sink->changed);
    while (!sink->stopped &&
           pthread_cond_clockwait(&sink->changed, &sink->lock, CLOCK_MONOTONIC, &deadline) == 0)
        continue;
    bool abandoned = sink->abandoned = !sink->stopped;
    pthread_mutex_unlock(&sink->lock);
    if (abandoned) {
        pthread_detach(thread);
    } else {
        pthread_join(thread, NULL);
        release(sink);
    }
}

void sink_write(struct sink *sink, struct view lines)
{
    pthread_mutex_lock(&sink->lock);
    if (sink->queue.len + lines.len <= sink->queue_size &&
        buffer_reserve(&sink->queue, lines.len)) {
        buffer_add(&sink->queue, lines);
        pthread_cond_signal(&sink->changed);
    } else {
        sink->queue.failed = false; /* what is queued is still whole */
        sink->dropped += count_lines(lines);
    }
    pthread_mutex_unlock(&sink->lock);
}

void sink_switch(struct sink *sink, int file)
{
    pthread_mutex_lock(&sink->lock);
    int unused = sink->next_file;
    sink->next_file = file;
    pthread_cond_signal(&sink->changed);
    pthread_mutex_unlock(&sink->lock);
    if (unused >= 0)
        close(unused);
}

uint64_t sink_dropped_lines(struct sink *sink)
{
    pthread_mutex_lock(&sink->lock);
    uint64_t dropped = sink->dropped;
    pthread_mutex_unlock(&sink->lock);
    return dropped;
}
