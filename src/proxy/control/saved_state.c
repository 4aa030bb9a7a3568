#include "proxy/control/saved_state.h"

#include <stdlib.h>

#include "base/hash.h"
#include "base/log.h"
#include "proxy/route/config_digest.h"
#include "proxy/runtime/slots.h"
#include "proxy/runtime/state.h"
#include "rfc9111/validity.h"
#include "store/snapshot.h"

struct saved_state {
    struct proxy *proxy;
    struct state_dir dir;
    struct snapshot snapshot;
    struct buffer key;                /* scratch */
    struct event *remember;           /* with a disk tier */
    uint64_t remembered[STORE_TYPES]; /* a digest of what each type had learnt then */
};

static const struct timeval remember_interval = {5, 0};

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
        decision.origin < 0 || !view_equals(decision.key.text, key))
        return false;
    meta->hash = key.len == meta->key.len ? decision.key.hash : hash_keyed(meta->key);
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
static void on_blob(void *context, struct blob blob)
{
    struct saved_state *state = context;
    struct proxy *proxy = state->proxy;
    int slot = slots_find_type(proxy, blob.name);
    if (slot < 0 || !proxy->types[slot]->in_force)
        return;
    if (!policy_restore(proxy->types[slot]->policy, blob.bytes, state->snapshot.now)) {
        log_info("[type %s] learns its timers afresh: they were saved by another policy or version",
                 proxy->types[slot]->name);
        return;
    }
    type_slot_configure(proxy->types[slot],
                        &generation_type(proxy->generation, (uint16_t)slot)->policy);
    type_slot_publish(proxy->types[slot], proxy->store);
    type_slot_fold_all(proxy->types[slot], state->snapshot.now);
}

static void read_clocks(struct saved_state *state)
{
    state->snapshot.now = clock_monotonic();
    state->snapshot.clocks = clock_reading_now();
}

static bool learnt_by(struct type_slot *slot, struct buffer *learnt)
{
    pthread_mutex_lock(&slot->lock);
    policy_save(slot->policy, learnt);
    pthread_mutex_unlock(&slot->lock);
    return !learnt->failed;
}

/* Objects that outlive a crash would be thrown away by timers that had to start from nothing. */
static void on_remember(evutil_socket_t socket, short what, void *context)
{
    (void)socket, (void)what;
    struct saved_state *state = context;
    const struct generation *generation = state->proxy->generation;
    for (size_t i = 0; i < generation->controller_count; i++) {
        struct type_slot *slot = state->proxy->types[generation->controllers[i]];
        uint64_t *remembered = &state->remembered[slot->number];
        struct buffer learnt = {0};
        uint64_t digest =
            learnt_by(slot, &learnt) ? hash_stable(buffer_view(&learnt), 0) : *remembered;
        if (digest != *remembered)
            disk_put_blob(state->proxy->disk,
                          (struct blob){view_of(slot->name), buffer_view(&learnt)});
        *remembered = digest;
        buffer_free(&learnt);
    }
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
    struct restore_callbacks callbacks = {on_blob, adopt_object};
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
    struct proxy *proxy = state->proxy;
    const struct generation *generation = proxy->generation;
    close_disk(state);
    read_clocks(state);

    struct buffer *learnt = calloc(generation->controller_count, sizeof *learnt);
    struct blob *blobs = calloc(generation->controller_count, sizeof *blobs);
    size_t count = 0;
    for (size_t i = 0; learnt && blobs && i < generation->controller_count; i++) {
        struct type_slot *slot = proxy->types[generation->controllers[i]];
        type_slot_fold_all(slot, state->snapshot.now);
        if (learnt_by(slot, &learnt[i]))
            blobs[count++] = (struct blob){view_of(slot->name), buffer_view(&learnt[i])};
    }
    snapshot_save(&state->snapshot, blobs, count, digest_object);

    for (size_t i = 0; learnt && i < generation->controller_count; i++)
        buffer_free(&learnt[i]);
    free(learnt);
    free(blobs);
    free_state(state);
}
