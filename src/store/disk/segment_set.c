#include "store/disk/segment_set.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

static const double SPARSE = 0.5; /* a segment with less live goes before older ones */

void segment_set_init(struct segment_set *set, int directory, struct store *store)
{
    *set = (struct segment_set){.directory = directory,
                                .store = store,
                                .lock = SHORT_LOCK,
                                .reader_left = PTHREAD_COND_INITIALIZER};
}

static struct segment **segments_of(const struct segment_set *set)
{
    return (struct segment **)set->segments.data;
}

static size_t count_of(const struct segment_set *set)
{
    return set->segments.len / sizeof(struct segment *);
}

static void free_segment(struct segment_set *set, struct segment *segment)
{
    close(segment->file);
    store_charge(set->store, -(int64_t)segment->hashes.len);
    buffer_free(&segment->hashes);
    free(segment);
}

void segment_set_free(struct segment_set *set)
{
    for (size_t i = 0; i < count_of(set); i++)
        free_segment(set, segments_of(set)[i]);
    buffer_free(&set->segments);
}

static int by_number(const void *number, const void *item)
{
    uint32_t sought = *(const uint32_t *)number;
    uint32_t found = (*(struct segment *const *)item)->id.number;
    return (sought > found) - (sought < found);
}

/* The writing thread needs no lock, since nobody else changes the list. */
struct segment *segment_set_find(struct segment_set *set, uint32_t number)
{
    if (count_of(set) == 0)
        return NULL;
    struct segment **found =
        bsearch(&number, segments_of(set), count_of(set), sizeof(struct segment *), by_number);
    return found ? *found : NULL;
}

bool segment_set_count_live(struct segment_set *set, uint32_t number, int64_t bytes)
{
    pthread_mutex_lock(&set->lock);
    struct segment *segment = segment_set_find(set, number);
    if (segment)
        segment->live_bytes += (uint64_t)bytes;
    pthread_mutex_unlock(&set->lock);
    return segment != NULL;
}

struct segment *segment_set_pin(struct segment_set *set, uint32_t number)
{
    pthread_mutex_lock(&set->lock);
    struct segment *segment = segment_set_find(set, number);
    if (segment)
        segment->readers++;
    pthread_mutex_unlock(&set->lock);
    return segment;
}

void segment_set_unpin(struct segment_set *set, struct segment *segment)
{
    pthread_mutex_lock(&set->lock);
    if (--segment->readers == 0)
        pthread_cond_signal(&set->reader_left);
    pthread_mutex_unlock(&set->lock);
}

struct segment *segment_set_add(struct segment_set *set, struct segment_id id)
{
    int file = segment_open(set->directory, id);
    if (file < 0)
        return NULL;
    struct segment *segment = malloc(sizeof *segment);
    pthread_mutex_lock(&set->lock);
    bool added = segment && buffer_reserve(&set->segments, sizeof(struct segment *));
    if (added) {
        *segment = (struct segment){.id = id, .file = file};
        buffer_add(&set->segments, (struct view){(const char *)&segment, sizeof(struct segment *)});
    }
    set->segments.failed = false;
    pthread_mutex_unlock(&set->lock);
    if (!added) {
        close(file);
        free(segment);
        errno = ENOMEM;
        return NULL;
    }
    off_t bytes = lseek(file, 0, SEEK_END);
    segment_set_resize(set, segment, bytes > 0 ? (uint64_t)bytes : 0);
    return segment;
}

void segment_set_resize(struct segment_set *set, struct segment *segment, uint64_t bytes)
{
    pthread_mutex_lock(&set->lock);
    set->bytes += bytes - segment->bytes;
    segment->bytes = bytes;
    pthread_mutex_unlock(&set->lock);
}

bool segment_set_note_hash(struct segment_set *set, struct segment *segment, uint64_t hash)
{
    buffer_add(&segment->hashes, (struct view){(const char *)&hash, sizeof hash});
    if (!segment->hashes.failed)
        store_charge(set->store, sizeof hash);
    return !segment->hashes.failed;
}

/* The sparsest if any is sparse, or else the oldest. */
static struct segment **choose_victim(struct segment_set *set, const struct segment *spared)
{
    struct segment **choice = NULL;
    double least = SPARSE;
    for (size_t i = 0; i < count_of(set); i++) {
        struct segment **at = &segments_of(set)[i];
        double part = (double)(*at)->live_bytes / (double)((*at)->bytes + 1);
        if (*at == spared || (choice && part >= least))
            continue;
        choice = at;
        least = part < least ? part : least;
    }
    return choice;
}

struct segment *segment_set_take_victim(struct segment_set *set, const struct segment *spared,
                                        bool needed)
{
    pthread_mutex_lock(&set->lock);
    struct segment **at = choose_victim(set, spared);
    struct segment *segment = at && (needed || (*at)->live_bytes == 0) ? *at : NULL;
    if (segment) {
        set->segments.len -= sizeof(struct segment *);
        memmove(at, at + 1, set->segments.len - (size_t)((char *)at - set->segments.data));
    }
    pthread_mutex_unlock(&set->lock);
    return segment;
}

/* The last close() of a deleted file is slow, so it is never left to a reader. */
bool segment_set_delete(struct segment_set *set, struct segment *segment)
{
    pthread_mutex_lock(&set->lock);
    while (segment->readers > 0)
        pthread_cond_wait(&set->reader_left, &set->lock);
    pthread_mutex_unlock(&set->lock);
    set->bytes -= segment->bytes;
    struct segment_name name = segment_name(segment->id);
    free_segment(set, segment);
    return unlinkat(set->directory, name.text, 0) == 0 || errno == ENOENT;
}
