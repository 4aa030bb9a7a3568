#include <stdlib.h>
#include <sys/param.h>

#include "base/hash.h"
#include "base/log.h"
#include "store/format/records.h"
#include "store/memory/contents.h"

struct restoring {
    struct loader loader;

    /* The object whose body is being read, or NULL. */
    struct object *draft;
    struct object_record record; /* its views are gone after its first part */

    struct buffer types; /* a uint16_t for each that was saved: what it is now */
    bool ghosts_lost;

    uint64_t held_before;
    uint64_t saved; /* as the end record says */
    bool ended;
    uint64_t stored;
    uint64_t expired;
    uint64_t refused;
    uint16_t other_version;
};

static void drop_draft(struct restoring *restoring)
{
    object_release(restoring->loader.from->store, restoring->draft);
    restoring->draft = NULL;
}

static void add_part(struct restoring *restoring, struct view part)
{
    struct store *store = restoring->loader.from->store;
    double now = restoring->loader.from->now;
    if (!object_append(store, restoring->draft, part, now)) {
        restoring->refused++;
        drop_draft(restoring);
    } else if (object_size(restoring->draft) == restoring->record.size) {
        struct object *object = object_finish(store, restoring->draft, now);
        drop_draft(restoring);
        restoring->stored += store_insert_as(store, object, &restoring->record.state, now);
        object_release(store, object);
    }
}

static void take_object(struct restoring *restoring, struct codec *codec)
{
    const struct snapshot *from = restoring->loader.from;
    struct object_record *record = &restoring->record;
    drop_draft(restoring);
    enum load_result result = load_object_record(&restoring->loader, codec, record);
    if (result == LOAD_EXPIRED) {
        store_insert_ghost(from->store, &record->meta, &record->state.residence, from->now);
        restoring->expired++;
    }
    if (result != LOAD_USABLE)
        return;
    restoring->draft = object_draft(from->store, &record->meta, (int64_t)record->size, from->now);
    if (restoring->draft)
        add_part(restoring, codec->in);
    else
        restoring->refused++;
}

static void take_body(struct restoring *restoring, struct codec *codec)
{
    struct body_record record = {0};
    codec_body(codec, &record);
    if (restoring->draft && !codec->short_input && record.serial == restoring->record.serial &&
        record.offset == object_size(restoring->draft))
        add_part(restoring, codec->in);
    else
        drop_draft(restoring);
}

static void take_type_names(struct restoring *restoring, struct codec *codec)
{
    const struct loader *loader = &restoring->loader;
    buffer_clear(&restoring->types);
    for (unsigned i = 0; i < STORE_TYPES && codec->in.len > 0; i++) {
        struct view name = VIEW("");
        codec_text(codec, &name);
        uint16_t type = loader->callbacks.find_type(loader->from->context, name);
        buffer_add(&restoring->types, (struct view){(const char *)&type, sizeof type});
    }
}

static void take_ghosts(struct restoring *restoring, struct codec *codec)
{
    const struct snapshot *from = restoring->loader.from;
    struct ghosts_heading heading = {0};
    codec_ghosts_heading(codec, &heading);
    if (heading.empty_key_hash != hash_cache_key(VIEW(""))) {
        restoring->ghosts_lost = true;
        return;
    }
    double written = from->now - downtime_between(heading.written, from->clocks).seconds;
    const uint16_t *types = (const uint16_t *)restoring->types.data;
    uint16_t unnamed = restoring->loader.callbacks.find_type(from->context, VIEW(""));
    while (codec->in.len > 0) {
        struct ghost_record ghost = {0};
        codec_ghost(codec, &ghost);
        ghost.type =
            ghost.type < restoring->types.len / sizeof *types ? types[ghost.type] : unnamed;
        ghost.residence.last_request = written + MIN(ghost.residence.last_request, 0);
        if (!codec->short_input)
            store_restore_ghost(from->store, &ghost, from->now);
    }
}

static bool take_record(void *context, struct record record)
{
    struct restoring *restoring = context;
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
            restoring->loader.callbacks.on_blob(restoring->loader.from->context, blob);
    } else if (record.kind == RECORD_TYPE_NAMES) {
        take_type_names(restoring, &codec);
    } else if (record.kind == RECORD_GHOSTS) {
        take_ghosts(restoring, &codec);
    } else if (record.kind == RECORD_END) {
        restoring->saved += codec_number(&codec, 0, sizeof restoring->saved);
        restoring->ended = true;
    }
    return true;
}

static void report(const struct restoring *restoring)
{
    const char *path = restoring->loader.from->dir->path;
    uint64_t intact =
        restoring->stored + restoring->expired + restoring->loader.dropped + restoring->refused;
    if (restoring->other_version)
        log_warning("the saved state in %s has format version %u, and this ttlproxy reads version "
                    "%d; it is discarded",
                    path, restoring->other_version, SEGMENT_VERSION);
    else if (!restoring->ended)
        log_warning("the saved state in %s was cut short; what came after is lost", path);
    else if (restoring->saved > intact)
        log_warning("%ju of the %ju objects saved in %s are damaged or missing",
                    (uintmax_t)(restoring->saved - intact), (uintmax_t)restoring->saved, path);
    if (restoring->loader.clock_went_back)
        log_warning("the clock has gone back since the state was saved, so the objects' ages are "
                    "unknown; each is revalidated before use");
    if (restoring->ghosts_lost)
        log_warning("the ghosts saved in %s are lost, since their secret is damaged or missing",
                    path);

    struct store_totals totals = store_totals(restoring->loader.from->store);
    uint64_t held = totals.objects - MIN(restoring->held_before, totals.objects);
    uint64_t evicted = restoring->stored - MIN(held, restoring->stored) + restoring->refused;
    log_info("restored %ju objects from %s (%ju had expired, %ju had another origin or key rules, "
             "%ju did not fit), and %ju ghosts",
             (uintmax_t)held, path, (uintmax_t)restoring->expired,
             (uintmax_t)restoring->loader.dropped, (uintmax_t)evicted, (uintmax_t)totals.ghosts);
}

static bool take_secret(void *context, struct record record)
{
    (void)context;
    if (record.version == SEGMENT_VERSION && record.kind == RECORD_SECRET)
        hash_set_cache_secret(record.payload);
    return false;
}

/* It is the first record of all. A directory that cannot be listed is reported by the restore. */
void snapshot_restore_secret(const struct state_dir *dir)
{
    struct segment_list segments;
    struct buffer errors = {0};
    if (state_dir_list(dir, SEGMENT_SAVED, &segments, &errors)) {
        if (segments.count > 0)
            segment_scan(dir, segments.items[0], take_secret, NULL);
        free(segments.items);
    }
    buffer_free(&errors);
}

bool snapshot_restore(const struct snapshot *snapshot, struct restore_callbacks callbacks,
                      struct buffer *errors)
{
    struct segment_list segments;
    if (!state_dir_list(snapshot->dir, SEGMENT_SAVED, &segments, errors))
        return false;
    struct restoring restoring = {.loader = {snapshot, callbacks, .size_max = INT64_MAX},
                                  .held_before = store_totals(snapshot->store).objects};
    for (size_t i = 0; i < segments.count; i++) {
        if (i > 0 && segments.items[i].marker != segments.items[i - 1].marker)
            drop_draft(&restoring);
        segment_scan(snapshot->dir, segments.items[i], take_record, &restoring);
        if (snapshot->progress)
            snapshot->progress();
    }
    drop_draft(&restoring);
    buffer_free(&restoring.types);
    if (segments.count > 0)
        report(&restoring);
    else if (!store_has_backing(snapshot->store))
        log_info("no saved state in %s; the cache starts empty", snapshot->dir->path);
    free(segments.items);
    return state_dir_clear(snapshot->dir, SEGMENT_SAVED, UINT32_MAX, errors);
}
