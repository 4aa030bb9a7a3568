#include "store/disk/reader.h"

#include <errno.h>
#include <stdlib.h>

#include "base/clock.h"

enum {
    READER_THREADS = THREADS_MAX,
    READS_MAX = 4096,
    AT_ONCE_BYTES_MAX = 2 << 20, /* a slice; a worker copies and checks it in a fraction of a ms */
    AMPLE_PART = 8, /* with this part of the memory free, every body that is read stays */
    PIECES_MAX = BODY_PART_BYTES / PAGE_BYTES + 3 /* with the heading, a tail and the last bytes */
};

struct disk_read {
    struct link link;
    struct object *stub;
    struct mailbox *mailbox; /* NULL once nobody waits */
    struct letter *letter;
    bool running;
    bool overdue;
    atomic_bool over;
    struct object *object;
};

enum outcome {
    READ_DONE,
    READ_DEFERRED, /* it would wait, or there is no memory */
    READ_FAILED,
};

struct loading {
    struct disk *disk;
    struct object *stub;
    int flags; /* for preadv2() */
    double now;
    struct object *object;
    int error; /* 0 for damage */
};

/* Straight into the object's memory, which nobody else can see until all of it is checked. */
static enum outcome read_part(struct loading *loading, const struct segment *segment,
                              uint64_t offset)
{
    const struct disk_location *location = object_location(loading->stub);
    size_t length = MIN(object_size(loading->stub) - offset, BODY_PART_BYTES);
    char heading[BODY_HEADING_BYTES];
    struct iovec pieces[PIECES_MAX] = {{heading, sizeof heading}};
    size_t count = 1 + object_read(loading->object, offset, length, pieces + 1, PIECES_MAX - 1);
    uint64_t at = location->offset + offset + offset / BODY_PART_BYTES * sizeof heading;
    ssize_t got = preadv2(segment->file, pieces, (int)count, (off_t)at, loading->flags);
    if (got != (ssize_t)(sizeof heading + length)) {
        loading->error = got < 0 ? errno : 0;
        return loading->flags ? READ_DEFERRED : READ_FAILED;
    }

    struct body_record body = {0};
    codec_body(&(struct codec){.in = {heading + FRAME_BYTES, sizeof heading - FRAME_BYTES}}, &body);
    bool intact = segment_check_record(pieces, count, segment->id.marker, RECORD_BODY) &&
                  body.serial == body_serial(location->segment, location->offset) &&
                  body.offset == offset;
    return intact ? READ_DONE : READ_FAILED;
}

static enum outcome read_body(struct loading *loading)
{
    struct segment_set *segments = &loading->disk->segments;
    loading->object = object_from_stub(loading->disk->store, loading->stub, loading->now);
    struct segment *segment =
        loading->object ? segment_set_pin(segments, object_location(loading->stub)->segment) : NULL;
    if (!segment)
        return READ_DEFERRED;
    enum outcome outcome;
    uint64_t offset = 0;
    do
        outcome = read_part(loading, segment, offset);
    while (outcome == READ_DONE && (offset += BODY_PART_BYTES) < object_size(loading->stub));
    segment_set_unpin(segments, segment);
    return outcome;
}

static struct object *load(struct loading *loading)
{
    struct disk *disk = loading->disk;
    enum outcome outcome = read_body(loading);
    /* A body that was waited for always stays. The lookup judges one that the kernel had. */
    if (outcome == READ_FAILED || (outcome == READ_DONE && !loading->flags))
        store_replace_stub(disk->store, loading->stub,
                           outcome == READ_DONE ? loading->object : NULL, loading->now);
    if (outcome == READ_DONE)
        return loading->object;
    if (outcome == READ_FAILED)
        disk_warn(disk, &disk->errors,
                  loading->error ? "cannot read a body, which is fetched again"
                                 : "a body is damaged, and is fetched again",
                  loading->error);
    object_release(disk->store, loading->object);
    return NULL;
}

struct object *disk_read_nowait(struct disk *disk, struct object *stub, double now)
{
    if (object_size(stub) > AT_ONCE_BYTES_MAX)
        return NULL;
    return load(&(struct loading){.disk = disk, .stub = stub, .flags = RWF_NOWAIT, .now = now});
}

/* One whose last request is more than a memory's worth of reads ago would most likely be pushed out
 * before its next, having pushed out others. */
bool readers_promote(struct backing *backing, const struct object *stub, double now)
{
    struct readers *readers = &disk_of(backing)->readers;
    struct store_usage memory = store_usage(disk_of(backing)->store);
    bool recent = stub->state.residence.last_request >= readers->last_period_start;
    readers->period_bytes += object_size(stub);
    if (readers->period_bytes >= memory.limit / 2) {
        readers->period_bytes = 0;
        readers->last_period_start = atomic_exchange(&readers->period_start, now);
    }
    return recent || memory.used + memory.limit / AMPLE_PART < memory.limit;
}

/* Another read may have brought it meanwhile. */
static struct object *load_unless_present(struct disk *disk, struct object *stub)
{
    struct object *same = store_find_same(disk->store, stub);
    if (!same || !object_is_stub(same))
        return same;
    object_release(disk->store, same);
    return load(&(struct loading){.disk = disk, .stub = stub, .now = clock_monotonic()});
}

static struct disk_read *read_of(struct link *link)
{
    return CONTAINER_OF(link, struct disk_read, link);
}

/* Reads of one stub take turns, so that its body is read once. */
static struct disk_read *next_read(const struct readers *readers)
{
    for (struct link *link = readers->waiting.first; link; link = link->next) {
        struct link *other = readers->running.first;
        while (other && read_of(other)->stub != read_of(link)->stub)
            other = other->next;
        if (!other)
            return read_of(link);
    }
    return NULL;
}

/* Returns the object. */
static struct object *free_read(struct disk *disk, struct disk_read *read)
{
    struct object *object = read->object;
    object_release(disk->store, read->stub);
    free(read);
    return object;
}

/* Called with the threads' lock, and lets go of it meanwhile. */
static void perform_read(struct disk *disk, struct disk_read *read)
{
    struct readers *readers = &disk->readers;
    list_remove(&readers->waiting, &read->link);
    list_append(&readers->running, &read->link);
    read->running = true;
    pthread_mutex_unlock(&readers->threads.lock);
    struct object *object = load_unless_present(disk, read->stub);
    pthread_mutex_lock(&readers->threads.lock);

    list_remove(&readers->running, &read->link);
    readers->count--;
    readers->overdue -= read->overdue;
    read->running = false;
    read->object = object;
    read->over = true;
    if (read->mailbox)
        mailbox_post(read->mailbox, read->letter);
    else
        object_release(disk->store, free_read(disk, read));
}

static void *run(void *context)
{
    struct disk *disk = context;
    struct thread_group *threads = &disk->readers.threads;
    pthread_mutex_lock(&threads->lock);
    while (!threads->stopping) {
        struct disk_read *read = next_read(&disk->readers);
        if (read)
            perform_read(disk, read);
        else
            pthread_cond_wait(&threads->wake, &threads->lock);
    }
    pthread_mutex_unlock(&threads->lock);
    return NULL;
}

bool readers_start(struct disk *disk)
{
    return threads_start(&disk->readers.threads, READER_THREADS, run, disk);
}

static void warn_of_slowness(struct disk *disk)
{
    disk_warn(disk, &disk->errors, "too slow to read from; objects are fetched instead", 0);
}

struct disk_read *disk_read_start(struct disk *disk, struct object *stub, struct mailbox *mailbox,
                                  struct letter *letter)
{
    struct readers *readers = &disk->readers;
    struct disk_read *read = malloc(sizeof *read);
    if (!read)
        return NULL;
    *read = (struct disk_read){.stub = stub, .mailbox = mailbox, .letter = letter};
    object_hold(stub);
    pthread_mutex_lock(&readers->threads.lock);
    bool taken = readers->count < READS_MAX && readers->overdue == 0;
    if (taken) {
        list_append(&readers->waiting, &read->link);
        readers->count++;
    }
    pthread_mutex_unlock(&readers->threads.lock);
    if (taken) {
        pthread_cond_signal(&readers->threads.wake);
        return read;
    }
    warn_of_slowness(disk);
    free_read(disk, read);
    return NULL;
}

bool disk_read_is_over(const struct disk_read *read)
{
    return read->over;
}

struct object *disk_read_end(struct disk *disk, struct disk_read *read, bool overdue)
{
    struct readers *readers = &disk->readers;
    pthread_mutex_lock(&readers->threads.lock);
    bool running = read->running;
    if (running) {
        read->mailbox = NULL;
        read->overdue = overdue;
        readers->overdue += overdue;
    } else if (!read->over) {
        list_remove(&readers->waiting, &read->link);
        readers->count--;
    }
    pthread_mutex_unlock(&readers->threads.lock);
    if (overdue)
        warn_of_slowness(disk);
    return running ? NULL : free_read(disk, read);
}
