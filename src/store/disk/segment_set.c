#include "store/disk/segment_set.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

static const double SPARSE = 0.5; /* a segment with less wanted goes before older ones */

void volume_init(struct volume *volume, int directory, struct arena *arena)
{
    *volume = (struct volume){.directory = directory,
                              .arena = arena,
                              .lock = SHORT_LOCK,
                              .reader_left = PTHREAD_COND_INITIALIZER};
}

static struct segment **segments_of(const struct volume *volume)
{
    return (struct segment **)volume->segments.data;
}

static size_t count_of(const struct volume *volume)
{
    return volume->segments.len / sizeof(struct segment *);
}

static void free_segment(struct volume *volume, struct segment *segment)
{
    close(segment->file);
    arena_charge(volume->arena, -(int64_t)segment->hashes.len);
    buffer_free(&segment->hashes);
    free(segment);
}

void volume_free(struct volume *volume)
{
    for (size_t i = 0; i < count_of(volume); i++)
        free_segment(volume, segments_of(volume)[i]);
    buffer_free(&volume->segments);
}

static int by_number(const void *number, const void *item)
{
    uint32_t sought = *(const uint32_t *)number;
    uint32_t found = (*(struct segment *const *)item)->id.number;
    return (sought > found) - (sought < found);
}

/* The writing thread needs no lock, since nobody else changes the list. */
struct segment *volume_find(struct volume *volume, uint32_t number)
{
    if (count_of(volume) == 0)
        return NULL;
    struct segment **found = bsearch(&number, segments_of(volume), count_of(volume),
                                     sizeof(struct segment *), by_number);
    return found ? *found : NULL;
}

bool volume_want(struct volume *volume, uint32_t number, int64_t bytes)
{
    pthread_mutex_lock(&volume->lock);
    struct segment *segment = volume_find(volume, number);
    if (segment)
        segment->wanted += (uint64_t)bytes;
    pthread_mutex_unlock(&volume->lock);
    return segment != NULL;
}

struct segment *volume_pin(struct volume *volume, uint32_t number)
{
    pthread_mutex_lock(&volume->lock);
    struct segment *segment = volume_find(volume, number);
    if (segment)
        segment->readers++;
    pthread_mutex_unlock(&volume->lock);
    return segment;
}

void volume_unpin(struct volume *volume, struct segment *segment)
{
    pthread_mutex_lock(&volume->lock);
    if (--segment->readers == 0)
        pthread_cond_signal(&volume->reader_left);
    pthread_mutex_unlock(&volume->lock);
}

struct segment *volume_add(struct volume *volume, struct segment_id id)
{
    int file = segment_open(volume->directory, id);
    if (file < 0)
        return NULL;
    struct segment *segment = malloc(sizeof *segment);
    pthread_mutex_lock(&volume->lock);
    bool added = segment && buffer_reserve(&volume->segments, sizeof(struct segment *));
    if (added) {
        *segment = (struct segment){.id = id, .file = file};
        buffer_add(&volume->segments,
                   (struct view){(const char *)&segment, sizeof(struct segment *)});
    }
    volume->segments.failed = false;
    pthread_mutex_unlock(&volume->lock);
    if (!added) {
        close(file);
        free(segment);
        errno = ENOMEM;
        return NULL;
    }
    off_t bytes = lseek(file, 0, SEEK_END);
    volume_set_bytes(volume, segment, bytes > 0 ? (uint64_t)bytes : 0);
    return segment;
}

void volume_set_bytes(struct volume *volume, struct segment *segment, uint64_t bytes)
{
    pthread_mutex_lock(&volume->lock);
    volume->bytes += bytes - segment->bytes;
    segment->bytes = bytes;
    pthread_mutex_unlock(&volume->lock);
}

bool volume_note_hash(struct volume *volume, struct segment *segment, uint64_t hash)
{
    buffer_add(&segment->hashes, (struct view){(const char *)&hash, sizeof hash});
    if (!segment->hashes.failed)
        arena_charge(volume->arena, sizeof hash);
    return !segment->hashes.failed;
}

/* The sparsest if any is sparse, or else the oldest. */
static struct segment **least_missed(struct volume *volume, const struct segment *spared)
{
    struct segment **choice = NULL;
    double least = SPARSE;
    for (size_t i = 0; i < count_of(volume); i++) {
        struct segment **at = &segments_of(volume)[i];
        double part = (double)(*at)->wanted / (double)((*at)->bytes + 1);
        if (*at == spared || (choice && part >= least))
            continue;
        choice = at;
        least = part < least ? part : least;
    }
    return choice;
}

struct segment *volume_withdraw(struct volume *volume, const struct segment *spared, bool needed)
{
    pthread_mutex_lock(&volume->lock);
    struct segment **at = least_missed(volume, spared);
    struct segment *segment = at && (needed || (*at)->wanted == 0) ? *at : NULL;
    if (segment) {
        volume->segments.len -= sizeof(struct segment *);
        memmove(at, at + 1, volume->segments.len - (size_t)((char *)at - volume->segments.data));
    }
    pthread_mutex_unlock(&volume->lock);
    return segment;
}

/* The last close() of a deleted file is slow, so it is never left to a reader. */
bool volume_delete(struct volume *volume, struct segment *segment)
{
    pthread_mutex_lock(&volume->lock);
    while (segment->readers > 0)
        pthread_cond_wait(&volume->reader_left, &volume->lock);
    pthread_mutex_unlock(&volume->lock);
    volume->bytes -= segment->bytes;
    struct segment_name name = segment_name(segment->id);
    free_segment(volume, segment);
    return unlinkat(volume->directory, name.text, 0) == 0 || errno == ENOENT;
}
