/* Fills a disk tier far faster than requests could, and ends as a crash would.
 *
 *   bench-multiply STATE_DIR PREFIX OBJECTS
 *
 * The tier must hold one object. Its head and its timers are given to OBJECTS more, whose keys are
 * PREFIX and a number, and whose bodies are short. */
#include <err.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/hash.h"
#include "store/disk.h"

enum {
    AHEAD_MAX = 20000 /* objects that may wait for the disk */
};

static struct saved_object model;
static struct buffer head;

static bool adopt(void *context, struct saved_object *object)
{
    (void)context;
    object->meta.hash = hash_cache_key(object->meta.key);
    buffer_clear(&head);
    buffer_add(&head, object->meta.head);
    model = *object;
    model.meta.head = buffer_view(&head);
    model.meta.variant = VIEW("");
    return true;
}

static bool on_blob(void *context, struct blob blob)
{
    (void)context, (void)blob;
    return true;
}

/* The lookup is its second request. */
static void add(struct store *store, struct view key, double now)
{
    struct object_meta meta = model.meta;
    meta.key = key;
    meta.hash = hash_cache_key(key);
    struct object *object = object_draft(store, &meta, (int64_t)key.len, now);
    if (!object || !object_append(store, object, key, now))
        errx(1, "out of memory");
    store_insert_as(store, object, &model.state, now);
    object_release(store, object);
    enum store_absence absence;
    struct store_query query = {.key = key, .hash = meta.hash};
    object_release(store, store_lookup(store, &query, now, &absence));
}

static void catch_up(struct disk *disk, uint64_t objects)
{
    while (disk_usage(disk).objects < objects && disk_usage(disk).errors == 0)
        usleep(1000);
    uint64_t ticket = disk_commit(disk);
    while (disk_durability(disk, ticket) == DURABILITY_PENDING)
        usleep(1000);
    if (disk_usage(disk).errors > 0)
        errx(1, "the disk has failed");
}

int main(int argc, char **argv)
{
    uint64_t count;
    if (argc != 4 || !view_to_u64(view_of(argv[3]), &count))
        errx(2, "usage: bench-multiply STATE_DIR PREFIX OBJECTS");
    const uint64_t plenty = UINT64_C(1) << 40;
    static struct buffer errors, key;
    static struct state_dir dir;
    struct snapshot from = {.dir = &dir,
                            .store = store_new((struct store_limits){plenty, plenty}),
                            .now = clock_monotonic(),
                            .clocks = clock_reading_now()};
    struct disk *disk = NULL;
    if (from.store && state_dir_open(&dir, argv[1], &errors))
        disk = disk_open(&from, plenty, (struct restore_callbacks){on_blob, adopt, NULL}, &errors);
    if (!disk || disk_usage(disk).objects != 1)
        errx(1, "%s holds no tier with one object. %s", argv[1], buffer_text(&errors));

    for (uint64_t done = 0; done < count;) {
        buffer_clear(&key);
        buffer_printf(&key, "%s%ju", argv[2], (uintmax_t)done++);
        add(from.store, buffer_view(&key), from.now);
        if (done % AHEAD_MAX == 0 || done == count)
            catch_up(disk, done + 1);
    }
    _exit(0);
}
