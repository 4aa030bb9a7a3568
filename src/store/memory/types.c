#include "store/memory/types.h"

#include <stdlib.h>

#include "policy/measure/utility.h"

void types_free(struct held_types *types)
{
    for (unsigned type = 0; type < types->end; type++)
        free((void *)types->types[type].retention.utility);
}

static struct held_type *lock_type(struct held_types *types, uint16_t type)
{
    struct held_type *held = &types->types[type];
    pthread_mutex_lock(&types->lock);
    if (!held->in_use) {
        held->in_use = true;
        types->end = MAX(types->end, type + 1U);
        arena_charge(types->arena, sizeof *held);
    }
    return held;
}

struct held_type *type_held(struct held_types *types, uint16_t type)
{
    if (!types->types[type].in_use) {
        lock_type(types, type);
        pthread_mutex_unlock(&types->lock);
    }
    return &types->types[type];
}

static uint64_t reserved_size(const struct held_type *held)
{
    if (held->retention.reservation == RESERVES_ON_TIMER)
        return held->in_reserved_buckets;
    return held->retention.reservation == RESERVES_ALL ? held->size : 0;
}

static void sum_until(struct held_type *held, double now)
{
    if (now <= held->summed_until)
        return;
    held->byte_seconds += (double)held->size * (now - held->summed_until);
    held->reserved_byte_seconds += (double)reserved_size(held) * (now - held->summed_until);
    held->summed_until = now;
}

static void check_goal(struct held_types *types, struct held_type *held)
{
    bool over = held->retention.size_goal > 0 && held->size > held->retention.size_goal;
    for (unsigned queue = 0; queue < QUEUE_WRITING; queue++)
        if (held->queued[queue])
            eviction_set_over_goal(&types->queues[queue], held->queued[queue], over);
}

static const struct utility_table *copy_table(struct held_types *types, const struct retention *old,
                                              const struct retention *next)
{
    struct utility_table *table = (struct utility_table *)old->utility;
    if (table && !next->utility) {
        arena_charge(types->arena, -(int64_t)sizeof *table);
        free(table);
        return NULL;
    }
    if (!next->utility || (table && old->utility_version == next->utility_version))
        return table;
    if (!table && (table = malloc(sizeof *table)))
        arena_charge(types->arena, sizeof *table);
    if (table)
        *table = *next->utility;
    return table;
}

/* Hits read this line, so it is written only for a change. */
static void publish(struct held_type *held)
{
    const struct retention *retention = &held->retention;
    if (held->reservation == retention->reservation && held->max_size == retention->max_size &&
        held->least_timer == retention->least_timer && held->least_life == retention->least_life)
        return;
    held->reservation = retention->reservation;
    held->max_size = retention->max_size;
    held->least_timer = (float)retention->least_timer;
    held->least_life = (float)retention->least_life;
}

/* Only a reload does either. A least timer moves all the time, and each object follows it when it
 * is next requested or ranked. */
static bool outdates_timers(const struct retention *old, const struct retention *next)
{
    return next->reservation != old->reservation ||
           (next->reservation == RESERVES_ON_TIMER && next->least_life < old->least_life);
}

bool types_set_retention(struct held_types *types, uint16_t type, const struct retention *retention)
{
    struct retention next = *retention;
    /* As hits will read them, or the two could disagree on whether an object is reserved. */
    next.least_timer = (float)next.least_timer;
    next.least_life = (float)next.least_life;

    struct held_type *held = lock_type(types, type);
    bool outdated = held->objects > 0 && outdates_timers(&held->retention, &next);
    next.utility = copy_table(types, &held->retention, retention);
    held->retention = next;
    check_goal(types, held);
    publish(held);
    pthread_mutex_unlock(&types->lock);
    return outdated;
}

void types_count_refusal(struct held_types *types, uint16_t type)
{
    struct held_type *held = type_held(types, type);
    held->evictions++;
    held->reserved_evictions += held->reservation != RESERVES_NOTHING;
}

bool types_claim(struct held_types *types, uint16_t type, uint64_t size, uint64_t replaced)
{
    struct held_type *held = lock_type(types, type);
    uint64_t cap = held->retention.max_size;
    bool fits = cap == 0 || size <= replaced || held->size + held->claimed + size - replaced <= cap;
    held->claimed += fits ? size : 0;
    pthread_mutex_unlock(&types->lock);
    return fits;
}

void types_drop_claim(struct held_types *types, uint16_t type, uint64_t size)
{
    lock_type(types, type)->claimed -= size;
    pthread_mutex_unlock(&types->lock);
}

/* A type near its max_size turns over in less time than the memory does. */
static double ranking_interval(const struct held_types *types, const struct held_type *held,
                               bool of_stubs, double now)
{
    uint64_t memory = (uint64_t)types->arena->limit, cap = held->retention.max_size;
    double interval = eviction_interval(&types->queues[of_stubs], now);
    bool is_capped = cap > 0 && cap < memory && held->size > cap / 2;
    return is_capped ? interval * (double)cap / (double)memory : interval;
}

/* A stub is ranked as its body would be. */
static struct ranking rank(const struct held_types *types, const struct object *object, double now)
{
    const struct held_type *held = &types->types[object->type];
    bool is_stub = object_is_stub(object);
    uint64_t size = object_size(object);
    struct held_object ranked = {&object->state.residence, size,
                                 object_footprint(object) + (is_stub ? size : 0)};
    return retention_rank(&held->retention, ranked, now,
                          ranking_interval(types, held, is_stub, now));
}

static struct eviction_type *rings_for(struct held_types *types, struct held_type *held,
                                       unsigned queue)
{
    if (!held->queued[queue]) {
        held->queued[queue] = &types->rings[types->rings_used++];
        arena_charge(types->arena, sizeof *types->rings);
        check_goal(types, held);
    }
    return held->queued[queue];
}

static double enter(struct held_types *types, struct held_type *held, struct object *object,
                    double now)
{
    struct ranking ranking = rank(types, object, now);
    object->queue = object_queue(object);
    object->bucket = ranking.bucket;
    held->in_reserved_buckets += bucket_is_reserved(object->bucket) ? object_size(object) : 0;
    if (object->queue != QUEUE_WRITING)
        eviction_add(&types->queues[object->queue], rings_for(types, held, object->queue),
                     &object->link, object->bucket, object_footprint(object));
    if (object->queue == QUEUE_STUBS)
        types->stub_footprint += object_footprint(object);
    return ranking.until;
}

static double arrive(struct held_types *types, struct held_type *held, struct object *object,
                     double now)
{
    eviction_note_arrival(&types->queues[object_is_stub(object)], object_footprint(object),
                          (uint64_t)types->arena->limit, now);
    return enter(types, held, object, now);
}

static void leave(struct held_types *types, struct held_type *held, struct object *object)
{
    held->in_reserved_buckets -= bucket_is_reserved(object->bucket) ? object_size(object) : 0;
    if (object->queue != QUEUE_WRITING)
        eviction_remove(&types->queues[object->queue], held->queued[object->queue], &object->link,
                        object->bucket, object_footprint(object));
    if (object->queue == QUEUE_STUBS)
        types->stub_footprint -= object_footprint(object);
}

static void count(struct held_types *types, struct held_type *held, const struct object *object,
                  int sign)
{
    held->objects += sign;
    atomic_store_explicit(&held->size, held->size + sign * object_size(object),
                          memory_order_relaxed);
    check_goal(types, held);
}

/* Before any change of what the type holds. */
static struct held_type *lock_at(struct held_types *types, uint16_t type, double now)
{
    struct held_type *held = lock_type(types, type);
    sum_until(held, now);
    return held;
}

double types_add(struct held_types *types, struct object *object, uint64_t claimed, double now)
{
    struct held_type *held = lock_at(types, object->type, now);
    held->claimed -= claimed;
    count(types, held, object, 1);
    double until = arrive(types, held, object, now);
    pthread_mutex_unlock(&types->lock);
    return until;
}

double types_swap(struct held_types *types, struct object *old, struct object *other, double now)
{
    struct held_type *held = lock_at(types, old->type, now);
    leave(types, held, old);
    double until = arrive(types, held, other, now);
    pthread_mutex_unlock(&types->lock);
    return until;
}

double types_rank_again(struct held_types *types, struct object *object, double now)
{
    struct held_type *held = lock_at(types, object->type, now);
    leave(types, held, object);
    double until = enter(types, held, object, now);
    pthread_mutex_unlock(&types->lock);
    return until;
}

void types_remove(struct held_types *types, struct object *object, double now)
{
    struct held_type *held = lock_at(types, object->type, now);
    count(types, held, object, -1);
    leave(types, held, object);
    pthread_mutex_unlock(&types->lock);
}

void types_replace(struct held_types *types, struct object *object, struct object *copy)
{
    struct held_type *held = lock_type(types, object->type);
    if (object->queue != QUEUE_WRITING)
        eviction_adopt(held->queued[object->queue], &object->link, &copy->link, object->bucket);
    pthread_mutex_unlock(&types->lock);
}

uint64_t types_stub_limit(const struct held_types *types)
{
    return (uint64_t)types->arena->limit / 3 * 2;
}

static struct object *next_of(const struct eviction_type *type)
{
    struct eviction_link *link = type ? eviction_next(type) : NULL;
    return link ? CONTAINER_OF(link, struct object, link) : NULL;
}

static bool name_and_unlock(struct held_types *types, struct object *object,
                            struct candidate *candidate)
{
    if (object)
        *candidate = (struct candidate){object, object->entry.hash};
    pthread_mutex_unlock(&types->lock);
    return object != NULL;
}

/* Stubs within their bound never leave for a body's sake: a few large ones in flight would
 * otherwise empty the disk. */
bool types_candidate(struct held_types *types, struct candidate *candidate)
{
    pthread_mutex_lock(&types->lock);
    bool of_stubs = types->stub_footprint > types_stub_limit(types);
    return name_and_unlock(types, next_of(eviction_next_type(&types->queues[of_stubs])), candidate);
}

bool types_candidate_of(struct held_types *types, uint16_t type, struct candidate *candidate)
{
    struct held_type *held = lock_type(types, type);
    struct object *body = next_of(held->queued[QUEUE_MEMORY]);
    struct object *stub = next_of(held->queued[QUEUE_STUBS]);
    return name_and_unlock(types, !body || (stub && stub->bucket < body->bucket) ? stub : body,
                           candidate);
}

bool types_should_leave(struct held_types *types, const struct object *object, double now)
{
    struct held_type *held = lock_type(types, object->type);
    bool leaves = object->queue != QUEUE_WRITING &&
                  next_of(held->queued[object->queue]) == object &&
                  rank(types, object, now).bucket <= object->bucket;
    pthread_mutex_unlock(&types->lock);
    return leaves;
}

bool types_admit(struct held_types *types, uint16_t type, struct history history, uint64_t size,
                 uint64_t lacking, double now)
{
    struct held_type *held = lock_type(types, type);
    const struct retention *retention = &held->retention;
    struct residence expected = {
        .last_request = now,
        .keep = (float)(history_count(history) > 1 ? retention->later_keep : retention->first_keep),
        .history = history};
    struct admission admission =
        eviction_admit(&types->queues[QUEUE_MEMORY], retention,
                       (struct held_object){&expected, size, size}, lacking);
    held->evictions += !admission.granted;
    held->reserved_evictions += !admission.granted && admission.reserved;
    pthread_mutex_unlock(&types->lock);
    return admission.granted;
}

struct store_type_usage types_usage(struct held_types *types, uint16_t type, double now)
{
    struct held_type *held = lock_at(types, type, now);
    struct store_type_usage usage = {
        .size = held->size,
        .reserved_size = reserved_size(held),
        .byte_seconds = held->byte_seconds,
        .reserved_byte_seconds = held->reserved_byte_seconds,
        .objects = held->objects,
        .ghosts = held->ghosts,
        .evictions = held->evictions,
        .reserved_evictions = held->reserved_evictions,
    };
    pthread_mutex_unlock(&types->lock);
    return usage;
}
