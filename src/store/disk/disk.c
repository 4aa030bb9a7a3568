#include <errno.h>
#include <stdlib.h>
#include <time.h>

#include "base/clock.h"
#include "base/log.h"
#include "store/disk/context.h"

enum {
    SEGMENTS_FEW = 32,    /* so that dropping one costs little of a small disk */
    SEGMENTS_MANY = 8192, /* each takes a descriptor */
    WARNING_SECONDS = 10,
};

bool threads_start(struct thread_group *threads, size_t count, void *(*run)(void *),
                   struct disk *disk)
{
    for (; threads->thread_count < count; threads->thread_count++)
        if (pthread_create(&threads->ids[threads->thread_count], NULL, run, disk) != 0)
            return false;
    return true;
}

void threads_wait(struct thread_group *threads, double seconds)
{
    struct timeval end = clock_interval(clock_monotonic() + seconds);
    pthread_cond_clockwait(&threads->wake, &threads->lock, CLOCK_MONOTONIC,
                           &(struct timespec){end.tv_sec, end.tv_usec * 1000});
}

void threads_stop(struct thread_group *threads)
{
    pthread_mutex_lock(&threads->lock);
    threads->stopping = true;
    pthread_cond_broadcast(&threads->wake);
    pthread_mutex_unlock(&threads->lock);
    while (threads->thread_count > 0)
        pthread_join(threads->ids[--threads->thread_count], NULL);
}

void disk_warn(struct disk *disk, _Atomic uint64_t *counter, const char *what, int error)
{
    ++*counter;
    int64_t now = (int64_t)clock_monotonic();
    int64_t next = disk->next_warning;
    if (now >= next &&
        atomic_compare_exchange_strong(&disk->next_warning, &next, now + WARNING_SECONDS))
        log_warning("disk %s: %s%s%s", disk->dir->path, what, error ? ": " : "",
                    error ? strerror(error) : "");
}

static bool account(struct disk *disk, const struct object *object, int sign)
{
    disk->objects += sign;
    disk->size += sign * object_size(object);
    disk->meta_bytes += sign * object_meta_len(object);
    return segment_set_count_live(&disk->segments, object_location(object)->segment,
                                  sign * (int64_t)body_records_bytes(object_size(object)));
}

bool disk_entered(struct disk *disk, const struct object *object)
{
    if (!account(disk, object, 1)) {
        account(disk, object, -1);
        return false;
    }
    journal_entry(disk, object, false);
    return true;
}

void disk_left(struct disk *disk, const struct object *object)
{
    account(disk, object, -1);
    journal_removal(disk, object);
}

/* One that cannot be opened is as good as gone. */
static bool find_segments(struct disk *disk, struct buffer *errors)
{
    struct segment_list list;
    if (!state_dir_list(disk->dir, SEGMENT_BODIES, &list, errors))
        return false;
    disk->first_segment = 1;
    for (size_t i = 0; i < list.count; i++) {
        if (list.items[i].number >= disk->first_segment &&
            !segment_set_add(&disk->segments, list.items[i]))
            disk_warn(disk, &disk->errors, "cannot open a segment", errno);
        disk->first_segment = list.items[i].number + 1;
    }
    free(list.items);
    return true;
}

static struct disk *disk_new(const struct snapshot *from, uint64_t limit)
{
    struct disk *disk = malloc(sizeof *disk);
    if (!disk)
        return NULL;
    const struct thread_group threads = {.lock = SHORT_LOCK, .wake = PTHREAD_COND_INITIALIZER};
    *disk = (struct disk){
        .store = from->store,
        .dir = from->dir,
        .progress = from->progress,
        .limit = limit,
        .segment_bytes = MAX(MIN(limit / SEGMENTS_FEW, SEGMENT_BYTES), limit / SEGMENTS_MANY),
        .writer.threads = threads,
        .readers.threads = threads,
        .journal.threads = threads,
    };
    segment_set_init(&disk->segments, from->dir->file, &from->store->arena);
    from->store->disk = disk;
    return disk;
}

struct disk *disk_open(const struct snapshot *from, uint64_t limit, struct snapshot_taker loader,
                       struct buffer *errors)
{
    struct disk *disk = disk_new(from, limit);
    if (disk && (!find_segments(disk, errors) || !journal_replay(disk, from, loader, errors))) {
        disk_close(disk);
        return NULL;
    }
    if (disk && journal_start(disk) && writer_start(disk) && readers_start(disk))
        return disk;
    buffer_add(errors, VIEW("cannot start the disk tier: out of memory or threads\n"));
    disk_close(disk);
    return NULL;
}

void disk_close(struct disk *disk)
{
    if (!disk)
        return;
    threads_stop(&disk->readers.threads);
    writer_stop(disk);
    journal_stop(disk);
    segment_set_free(&disk->segments);
    disk->store->disk = NULL;
    free(disk);
}

bool disk_discard(const struct state_dir *dir, struct buffer *errors)
{
    return state_dir_clear(dir, SEGMENT_INDEX, UINT32_MAX, errors) &&
           state_dir_clear(dir, SEGMENT_BODIES, UINT32_MAX, errors);
}

struct disk_usage disk_usage(struct disk *disk)
{
    struct lru *lru = &disk->store->lru;
    uint64_t size = disk->size;
    double of_disk =
        (double)(size + disk->journal.bytes) / (double)(disk->limit - disk->segment_bytes);
    double of_stubs = (double)lru->stub_footprint / (double)lru_stub_limit(lru);
    return (struct disk_usage){
        .limit = disk->limit,
        .used = disk->segments.bytes + disk->journal.bytes,
        .size = size,
        .objects = disk->objects,
        .fullness = MIN(MAX(of_disk, of_stubs), 1),
        .bytes_written = disk->bytes_written,
        .skipped_writes = disk->skipped_writes,
        .errors = disk->errors,
    };
}
