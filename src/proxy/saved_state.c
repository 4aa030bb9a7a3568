#include "proxy/saved_state.h"

#include <stdlib.h>

#include "base/hash.h"
#include "base/log.h"
#include "proxy/retype.h"
#include "proxy/slots.h"
#include "proxy/state.h"
#include "rules/validity.h"
#include "store/snapshot.h"

struct saved_state {
    struct proxy *proxy;
    struct state_dir dir;
    struct snapshot snapshot;
    struct buffer key; /* scratch */
};

/* A digest takes the lists in any order, and a number in the same form on every machine. */
static uint64_t add_list(uint64_t digest, struct view_list list)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < list.count; i++)
        sum += hash_stable(list.items[i], 0);
    return hash_mix(digest + 1) ^ sum;
}

static uint64_t digest_of(const struct origin_config *origin, const struct key_settings *key,
                          enum set_cookie_rule set_cookie)
{
    uint64_t digest = hash_stable(view_of(origin->host_header), 2 * set_cookie + key->query_sort);
    digest = add_list(digest, origin->urls);
    digest = add_list(digest, key->query_drop);
    digest = add_list(digest, key->query_keep);
    return add_list(digest, key->ignore_cookies);
}

/* Gives a label the hash, origin and type that it has under the running configuration, and a stamp
 * of the settings that shaped its response. False if no request would lead to it. */
static bool place(struct saved_state *state, struct object_label *label, uint64_t *stamp)
{
    const struct setup *setup = state->proxy->setup;
    struct url url;
    struct route route;
    buffer_clear(&state->key);
    struct view key_url = route_key_url(label->key);
    if (!url_parse(key_url, &url) || !route_find(&route, setup->config, &url, &state->key) ||
        route.origin < 0 || !view_equals(route.key, key_url))
        return false;
    label->hash = key_url.len == label->key.len ? route.hash : hash_keyed(label->key);
    label->origin = setup->origin_slots[route.origin];
    label->type = retype_slot_for(setup, label);
    *stamp = digest_of(&setup->config->origins[route.origin], &route.type->key,
                       setup_type(setup, label->type)->cache.set_cookie);
    return true;
}

/* A reload may have given the host to another origin, whose stamp the object must not get. */
static bool stamp_object(void *context, const struct object_label *label, uint64_t *stamp)
{
    struct object_label placed = *label;
    return place(context, &placed, stamp) && placed.origin == label->origin;
}

static bool adopt_object(void *context, struct saved_object *object)
{
    struct saved_state *state = context;
    uint64_t stamp;
    if (!object->age_known) {
        /* Nor may it be served stale, for nobody knows how stale it is. */
        validity_expire(&object->state.freshness, object->state.freshness.received);
        object->state.freshness.flags |= FRESHNESS_STRICT;
        object->state.freshness.stale_while_revalidate = 0;
        object->state.freshness.stale_if_error = 0;
    }
    return place(state, &object->label, &stamp) && stamp == object->stamp;
}

static void fold_workers(struct proxy *proxy, size_t slot, double now)
{
    for (size_t i = 0; i < proxy->worker_count; i++)
        worker_type_fold(proxy->workers[i]->types[slot], true, now);
}

/* A blob is what the type of its name has learnt. */
static void take_blob(void *context, struct blob blob)
{
    struct saved_state *state = context;
    struct proxy *proxy = state->proxy;
    int slot = slots_find_type(proxy, blob.name);
    if (slot < 0)
        return;
    struct policy *policy = proxy->types[slot]->policy;
    if (!policy_restore(policy, blob.bytes, state->snapshot.now)) {
        log_info("[type %s] learns its timers afresh: they were saved by another policy or version",
                 proxy->types[slot]->name);
        return;
    }
    policy_configure(policy, &setup_type(proxy->setup, (uint8_t)slot)->policy);
    fold_workers(proxy, (size_t)slot, state->snapshot.now);
}

static void read_clocks(struct saved_state *state)
{
    state->snapshot.now = clock_monotonic();
    state->snapshot.clocks = clock_reading_now();
}

static void free_state(struct saved_state *state)
{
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
    if (!state_dir_open(&state->dir, proxy->setup->config->cache.state_dir, errors)) {
        free(state);
        return NULL;
    }
    state->proxy = proxy;
    state->snapshot = (struct snapshot){
        .dir = &state->dir, .store = proxy->store, .progress = progress, .context = state};
    read_clocks(state);
    if (snapshot_restore(&state->snapshot, (struct snapshot_taker){take_blob, adopt_object},
                         errors))
        return state;
    free_state(state);
    return NULL;
}

void saved_state_save(struct saved_state *state)
{
    if (!state)
        return;
    struct proxy *proxy = state->proxy;
    const struct setup *setup = proxy->setup;
    read_clocks(state);

    struct buffer learnt[CONFIG_TYPES_MAX + 1] = {0};
    struct blob blobs[CONFIG_TYPES_MAX + 1];
    size_t count = 0;
    for (size_t i = 0; i < setup->config->type_count; i++) {
        const struct type_slot *slot = proxy->types[setup->type_slots[i]];
        fold_workers(proxy, setup->type_slots[i], state->snapshot.now);
        policy_save(slot->policy, &learnt[i]);
        if (!learnt[i].failed)
            blobs[count++] = (struct blob){view_of(slot->name), buffer_view(&learnt[i])};
    }
    snapshot_save(&state->snapshot, blobs, count, stamp_object);

    for (size_t i = 0; i < setup->config->type_count; i++)
        buffer_free(&learnt[i]);
    free_state(state);
}
