#include "proxy/control/saved_state.h"

#include <stdlib.h>
#include <sys/param.h>

#include "base/hash.h"
#include "base/log.h"
#include "proxy/route/config_digest.h"
#include "proxy/route/shape.h"
#include "proxy/runtime/slots.h"
#include "proxy/runtime/state.h"
#include "rfc9111/validity.h"
#include "store/snapshot.h"

enum {
    /* The most that one note for the disk tier writes, unless a single type has more. */
    NOTE_BYTES_MAX = 1 << 20,
    NOTE_PART = 32 /* of the memory */
};

struct saved_type {
    bool restored;
    bool noted;             /* the disk tier has what it had learnt */
    uint64_t noted_traffic; /* from this much */
};

struct saved_state {
    struct proxy *proxy;
    struct state_dir dir;
    struct snapshot snapshot;
    struct buffer key, learnt; /* scratch */
    struct event *remember;    /* with a disk tier */
    size_t next_to_note;       /* among the generation's controllers */
    struct saved_type types[STORE_TYPES];
};

static const struct timeval remember_interval = {5, 0};

static int origin_named(const struct config *config, struct view name)
{
    for (size_t i = 0; i < config->origin_count; i++)
        if (view_equals(view_of(config->origins[i].name), name))
            return (int)i;
    return -1;
}

/* Gives an object the hash, origin and type that it has under the running configuration, and works
 * out the digest that it would get. False if no request would lead to it. */
static bool reclassify(struct saved_state *state, struct object_meta *meta, uint64_t *config_digest)
{
    const struct generation *generation = state->proxy->generation;
    struct url url;
    struct decision decision;
    buffer_clear(&state->key);
    struct view key = cache_key_without_slice(meta->key);
    if (!url_parse(key, &url) || !decide_url(&decision, generation->config, &url, &state->key) ||
        !view_equals(decision.key.text, key))
        return false;
    if (shape_origin(meta->variant).len > 0)
        decision.origin = origin_named(generation->config, shape_origin(meta->variant));
    if (decision.origin < 0)
        return false;
    meta->hash = key.len == meta->key.len ? decision.key.hash : hash_cache_key(meta->key);
    meta->origin = generation->origin_slots[decision.origin];
    meta->type = (uint16_t)generation_classify(generation, meta);
    *config_digest = config_digest_of(generation->config, &decision,
                                      &generation_type(generation, meta->type)->cache);
    return true;
}

/* A reload may have given the host to another origin, whose digest the object must not get. */
static bool digest_object(void *context, const struct object_meta *meta, uint64_t *config_digest)
{
    struct object_meta now = *meta;
    return reclassify(context, &now, config_digest) && now.origin == meta->origin;
}

static bool adopt_object(void *context, struct saved_object *object)
{
    struct saved_state *state = context;
    uint64_t config_digest;
    if (!reclassify(state, &object->meta, &config_digest) ||
        config_digest != object->meta.config_digest)
        return false;
    if (!object->age_known) {
        /* Nor may it be served stale, for nobody knows how stale it is. */
        struct freshness *freshness = &object->state.freshness;
        const struct type_config *type =
            generation_type(state->proxy->generation, object->meta.type);
        validity_expire(freshness, &type->cache, freshness->received);
        freshness->flags |= FRESHNESS_STRICT;
        freshness->stale_while_revalidate = freshness->stale_if_error = 0;
    }
    return true;
}

/* A blob is what the type of its name has learnt. */
static bool on_blob(void *context, struct blob blob)
{
    struct saved_state *state = context;
    struct proxy *proxy = state->proxy;
    int slot = slots_find_type(proxy, blob.name);
    if (slot < 0 || !proxy->types[slot]->in_force)
        return false;
    if (!policy_restore(proxy->types[slot]->policy, blob.bytes, state->snapshot.now)) {
        log_info("[type %s] learns its timers afresh: they were saved by another policy or version",
                 proxy->types[slot]->name);
        return false;
    }
    state->types[slot].restored = true;
    type_slot_configure(proxy->types[slot],
                        &generation_type(proxy->generation, (uint16_t)slot)->policy);
    type_slot_publish(proxy->types[slot], proxy->store);
    type_slot_fold_all(proxy->types[slot], state->snapshot.now);
    return true;
}

/* A ghost serves whichever type its key has next, so one whose type has gone is still kept. */
static uint16_t find_type(void *context, struct view name)
{
    const struct proxy *proxy = ((struct saved_state *)context)->proxy;
    int slot = slots_find_type(proxy, name);
    if (slot >= 0 && proxy->types[slot]->in_force)
        return (uint16_t)slot;
    return proxy->generation->controllers[proxy->generation->controller_count - 1];
}

static void read_clocks(struct saved_state *state)
{
    state->snapshot.now = clock_monotonic();
    state->snapshot.clocks = clock_reading_now();
}

/* Empty without memory. It lasts until the next call. */
static struct view learnt_by(struct saved_state *state, struct type_slot *slot)
{
    buffer_clear(&state->learnt);
    pthread_mutex_lock(&slot->lock);
    policy_save(slot->policy, &state->learnt);
    pthread_mutex_unlock(&slot->lock);
    return state->learnt.failed ? VIEW("") : buffer_view(&state->learnt);
}

/* Returns the bytes written: none, if the disk tier has all that the type has learnt. */
static size_t note_type(struct saved_state *state, struct type_slot *slot)
{
    struct saved_type *saved = &state->types[slot->number];
    uint64_t traffic = slot->requests_seen + slot->bytes_seen;
    if (traffic == saved->noted_traffic && (saved->noted || !saved->restored))
        return 0;
    struct blob blob = {view_of(slot->name), learnt_by(state, slot)};
    if (blob.bytes.len == 0)
        return 0;
    disk_put_blob(state->proxy->disk, blob);
    saved->noted = true;
    saved->noted_traffic = traffic;
    return blob.bytes.len;
}

/* Objects that outlive a crash would be thrown away by timers that had to start from nothing. When
 * many types are busy, they take turns. */
static void on_remember(evutil_socket_t socket, short what, void *context)
{
    (void)socket, (void)what;
    struct saved_state *state = context;
    const struct generation *generation = state->proxy->generation;
    size_t most = MIN(generation->config->cache.memory / NOTE_PART, NOTE_BYTES_MAX), written = 0;
    for (size_t i = 0; i < generation->controller_count && written < most; i++) {
        uint16_t number =
            generation->controllers[state->next_to_note++ % generation->controller_count];
        written += note_type(state, state->proxy->types[number]);
    }
}

static bool describe_type(void *context, uint16_t number, struct blob *blob)
{
    struct saved_state *state = context;
    if (number >= state->proxy->type_count)
        return false;
    struct type_slot *slot = state->proxy->types[number];
    uint64_t counters[COUNTER_COUNT] = {0};
    type_slot_sum_counters(slot, counters);
    bool has_learnt = state->types[number].restored ||
                      counters[COUNT_requests] + counters[COUNT_bytes_requested] > 0;
    *blob = (struct blob){.name = view_of(slot->name)};
    if (slot->in_force && has_learnt) {
        type_slot_fold_all(slot, state->snapshot.now);
        blob->bytes = learnt_by(state, slot);
    }
    return true;
}

static bool open_disk(struct saved_state *state, struct restore_callbacks callbacks,
                      struct buffer *errors)
{
    struct proxy *proxy = state->proxy;
    uint64_t limit = proxy->generation->config->cache.disk;
    if (limit == 0)
        return disk_discard(&state->dir, errors);
    state->remember = event_new(proxy->control, -1, EV_PERSIST, on_remember, state);
    if (!state->remember || event_add(state->remember, &remember_interval) != 0) {
        buffer_add(errors, VIEW("out of memory\n"));
        return false;
    }
    proxy->disk = disk_open(&state->snapshot, limit, callbacks, errors);
    return proxy->disk != NULL;
}

static void close_disk(struct saved_state *state)
{
    disk_close(state->proxy->disk);
    state->proxy->disk = NULL;
}

static void free_state(struct saved_state *state)
{
    close_disk(state);
    if (state->remember)
        event_free(state->remember);
    state_dir_close(&state->dir);
    buffer_free(&state->key);
    buffer_free(&state->learnt);
    free(state);
}

struct saved_state *saved_state_restore(struct proxy *proxy, void (*progress)(void),
                                        struct buffer *errors)
{
    struct saved_state *state = calloc(1, sizeof *state);
    if (!state) {
        buffer_add(errors, VIEW("out of memory\n"));
        return NULL;
    }
    if (!state_dir_open(&state->dir, proxy->generation->config->cache.state_dir, errors)) {
        free(state);
        return NULL;
    }
    state->proxy = proxy;
    state->snapshot = (struct snapshot){
        .dir = &state->dir, .store = proxy->store, .progress = progress, .context = state};
    read_clocks(state);
    snapshot_restore_secret(&state->dir);
    struct restore_callbacks callbacks = {on_blob, adopt_object, find_type};
    if (open_disk(state, callbacks, errors) &&
        snapshot_restore(&state->snapshot, callbacks, errors))
        return state;
    free_state(state);
    return NULL;
}

void saved_state_save(struct saved_state *state)
{
    if (!state)
        return;
    close_disk(state);
    read_clocks(state);
    snapshot_save(&state->snapshot, (struct save_callbacks){describe_type, digest_object});
    free_state(state);
}
