#include "proxy/control/retype.h"

#include <stdlib.h>

#include "proxy/busy/table.h"
#include "proxy/runtime/state.h"

struct move {
    struct object *object;
    struct object_state state;
    uint16_t type;
    bool still_stored;
};

struct retype {
    struct proxy *proxy;
    struct sweep sweep;
    struct buffer moves; /* that the latest step found */
};

static bool same_list(struct view_list a, struct view_list b)
{
    bool same = a.count == b.count;
    for (size_t i = 0; same && i < a.count; i++)
        same = view_equals(a.items[i], b.items[i]);
    return same;
}

/* Whether objects that are there would be reserved alike, and leave at the same time. */
static bool same_retention(const struct policy_settings *a, const struct policy_settings *b)
{
    return has_floor(a) == has_floor(b) && is_steered(a) == is_steered(b) &&
           (!has_floor(a) || a->max_ttl == b->max_ttl);
}

bool retype_is_needed(const struct generation *before, const struct generation *after)
{
    bool same = before->config->type_count == after->config->type_count &&
                before->controller_count == after->controller_count &&
                memcmp(before->controllers, after->controllers,
                       after->controller_count * sizeof *after->controllers) == 0;
    for (size_t i = 0; same && i < after->config->type_count; i++) {
        const struct type_config *old = &before->config->types[i], *new = &after->config->types[i];
        same = same_list(old->hosts, new->hosts) && same_list(old->paths, new->paths) &&
               same_list(old->content_types, new->content_types) &&
               old->cache.set_cookie ==
                   new->cache.set_cookie &&same_retention(&old->policy, &new->policy);
    }
    return !same;
}

static bool find_moves(void *context, const struct object *object, struct object_state *state)
{
    (void)state;
    struct retype *retype = context;
    struct object_meta meta = object_meta(object);
    const struct generation *generation = retype->proxy->generation;
    int type = generation_classify(generation, &meta);
    struct move move = {.object = (struct object *)object, .type = (uint16_t)type};
    if (type < 0 || !generation_allows_head(generation, move.type, meta.head))
        return true;
    if (move.type != meta.type && buffer_reserve(&retype->moves, sizeof move)) {
        object_hold(move.object);
        buffer_add(&retype->moves, (struct view){(const char *)&move, sizeof move});
    }
    return false;
}

static bool read_state(void *context, const struct object *object, struct object_state *state)
{
    struct move *move = context;
    if (object_same(object, move->object)) {
        move->state = *state;
        move->still_stored = true;
    }
    return false;
}

static void carry_out(struct proxy *proxy, struct move *move, double now)
{
    struct object_meta meta = object_meta(move->object);
    meta.type = move->type;
    struct object *moved = object_with_meta(proxy->store, move->object, &meta, now);
    if (!moved)
        return;
    /* Under this lock no worker stores or invalidates the key. */
    busy_table_lock(proxy->busy_table, meta.hash);
    store_sweep_key(proxy->store, meta.key, meta.hash, read_state, move, now);
    if (move->still_stored)
        store_insert_as(proxy->store, moved, &move->state, now);
    busy_table_unlock(proxy->busy_table, meta.hash);
    object_release(proxy->store, moved);
}

static void on_stepped(void *context)
{
    struct retype *retype = context;
    struct proxy *proxy = retype->proxy;
    for (size_t at = 0; at < retype->moves.len; at += sizeof(struct move)) {
        struct move move;
        memcpy(&move, retype->moves.data + at, sizeof move);
        carry_out(proxy, &move, clock_monotonic());
        object_release(proxy->store, move.object);
    }
    buffer_clear(&retype->moves);
}

static void on_done(void *context)
{
    struct retype *retype = context;
    buffer_free(&retype->moves);
    free(retype);
}

void retype_start(struct proxy *proxy)
{
    struct sweep *running;
    TAILQ_FOREACH (running, &proxy->sweeper.sweeps, link) {
        if (running->judge == find_moves) {
            running->cursor = (struct store_cursor){0};
            return;
        }
    }
    struct retype *retype = calloc(1, sizeof *retype);
    if (!retype)
        return;
    retype->proxy = proxy;
    retype->sweep = (struct sweep){
        .judge = find_moves, .stepped = on_stepped, .done = on_done, .context = retype};
    sweep_start(&proxy->sweeper, &retype->sweep);
}
