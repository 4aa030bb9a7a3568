#include <stdlib.h>
#include <sys/param.h>

#include "base/log.h"
#include "store/format/records.h"
#include "store/memory/contents.h"

struct restoring {
    const struct snapshot *snapshot;
    struct snapshot_taker loader;

    /* The object whose body is being read, or NULL. */
    struct object *draft;
    struct object_state state;
    uint64_t serial;
    uint64_t size;

    uint64_t held_before;
    uint64_t saved; /* as the end record says */
    bool ended;
    uint64_t stored;
    uint64_t expired;
    uint64_t dropped;
    uint64_t refused;
    bool clock_went_back;
    uint16_t other_version;
};

static void drop_draft(struct restoring *restoring)
{
    object_release(restoring->snapshot->store, restoring->draft);
    restoring->draft = NULL;
}

static void add_part(struct restoring *restoring, struct view part)
{
    struct store *store = restoring->snapshot->store;
    double now = restoring->snapshot->now;
    if (!object_append(store, restoring->draft, part, now)) {
        restoring->refused++;
        drop_draft(restoring);
    } else if (object_size(restoring->draft) == restoring->size) {
        struct object *object = object_finish(store, restoring->draft, now);
        drop_draft(restoring);
        restoring->stored += store_insert_as(store, object, &restoring->state, now);
        object_release(store, object);
    }
}

static void take_object(struct restoring *restoring, struct codec *codec)
{
    const struct snapshot *snapshot = restoring->snapshot;
    struct object_record record = {0};
    drop_draft(restoring);
    codec_object(codec, &record);
    if (codec->short_input || record.size > INT64_MAX)
        return;
    struct saved_object saved = saved_object_of(&record, snapshot);
    restoring->clock_went_back |= !saved.age_known;
    if (!restoring->loader.adopt(snapshot->context, &saved)) {
        restoring->dropped++;
        return;
    }
    if (saved.state.residence.last_request + saved.state.residence.keep <= snapshot->now) {
        store_insert_ghost(snapshot->store, &saved.meta, &saved.state.residence, snapshot->now);
        restoring->expired++;
        return;
    }
    restoring->draft =
        object_draft(snapshot->store, &saved.meta, (int64_t)record.size, snapshot->now);
    restoring->state = saved.state;
    restoring->serial = record.serial;
    restoring->size = record.size;
    if (restoring->draft)
        add_part(restoring, codec->in);
    else
        restoring->refused++;
}

static void take_body(struct restoring *restoring, struct codec *codec)
{
    struct body_record record = {0};
    codec_body(codec, &record);
    if (restoring->draft && !codec->short_input && record.serial == restoring->serial &&
        record.offset == object_size(restoring->draft))
        add_part(restoring, codec->in);
    else
        drop_draft(restoring);
}

static void take_record(struct restoring *restoring, struct record record)
{
    struct codec codec = {.in = record.payload};
    if (record.version != SEGMENT_VERSION) {
        restoring->other_version = record.version;
    } else if (record.kind == RECORD_OBJECT) {
        take_object(restoring, &codec);
    } else if (record.kind == RECORD_BODY) {
        take_body(restoring, &codec);
    } else if (record.kind == RECORD_BLOB) {
        struct blob blob = {0};
        codec_blob(&codec, &blob);
        if (!codec.short_input)
            restoring->loader.take_blob(restoring->snapshot->context, blob);
    } else if (record.kind == RECORD_END) {
        restoring->saved += codec_number(&codec, 0, sizeof restoring->saved);
        restoring->ended = true;
    }
}

static void read_segment(struct restoring *restoring, struct segment_id id)
{
    const struct snapshot *snapshot = restoring->snapshot;
    struct segment_reader reader;
    segment_reader_open(&reader, snapshot->dir->file, id);
    for (struct record record; segment_read(&reader, &record);)
        take_record(restoring, record);
    segment_reader_report(&reader, snapshot->dir->path, id);
    segment_reader_close(&reader);
    if (snapshot->progress)
        snapshot->progress();
}

static void report(const struct restoring *restoring)
{
    const char *path = restoring->snapshot->dir->path;
    uint64_t intact =
        restoring->stored + restoring->expired + restoring->dropped + restoring->refused;
    if (restoring->other_version)
        log_warning("the saved state in %s has format version %u, and this ttlproxy reads version "
                    "%d; it is discarded",
                    path, restoring->other_version, SEGMENT_VERSION);
    else if (!restoring->ended)
        log_warning("the saved state in %s was cut short; what came after is lost", path);
    else if (restoring->saved > intact)
        log_warning("%ju of the %ju objects saved in %s are damaged or missing",
                    (uintmax_t)(restoring->saved - intact), (uintmax_t)restoring->saved, path);
    if (restoring->clock_went_back)
        log_warning("the clock has gone back since the state was saved, so the objects' ages are "
                    "unknown; each is revalidated before use");

    uint64_t held = store_totals(restoring->snapshot->store).objects;
    held -= MIN(restoring->held_before, held);
    uint64_t evicted = restoring->stored - MIN(held, restoring->stored) + restoring->refused;
    log_info("restored %ju objects from %s (%ju had expired, %ju had another origin or key rules, "
             "%ju did not fit)",
             (uintmax_t)held, path, (uintmax_t)restoring->expired, (uintmax_t)restoring->dropped,
             (uintmax_t)evicted);
}

bool snapshot_restore(const struct snapshot *snapshot, struct snapshot_taker loader,
                      struct buffer *errors)
{
    struct segment_list segments;
    if (!state_dir_list(snapshot->dir, SEGMENT_SAVED, &segments, errors))
        return false;
    struct restoring restoring = {.snapshot = snapshot,
                                  .loader = loader,
                                  .held_before = store_totals(snapshot->store).objects};
    for (size_t i = 0; i < segments.count; i++) {
        if (i > 0 && segments.items[i].marker != segments.items[i - 1].marker)
            drop_draft(&restoring);
        read_segment(&restoring, segments.items[i]);
    }
    drop_draft(&restoring);
    if (segments.count > 0)
        report(&restoring);
    else if (!store_has_backing(snapshot->store))
        log_info("no saved state in %s; the cache starts empty", snapshot->dir->path);
    free(segments.items);
    return state_dir_clear(snapshot->dir, SEGMENT_SAVED, UINT32_MAX, errors);
}
