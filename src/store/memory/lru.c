#include "store/memory/lru.h"

#include <sys/param.h>

enum {
    SHALLOW_PART = 10, /* of a type is left to its shallow objects */
    WINDOW_PART = 4,   /* "of late" means requests for this part of the memory */
    PRIOR_PART = 64    /* every type is credited with repeats for this part of a window */
};

struct type_lru *lru_of_type(struct lru *lru, uint8_t type)
{
    if (type >= lru->count) {
        pthread_mutex_lock(&lru->lock);
        for (; lru->count <= type; lru->count++) {
            lru->types[lru->count] = (struct type_lru){.lock = SHORT_LOCK};
            arena_charge(lru->arena, sizeof(struct type_lru));
        }
        pthread_mutex_unlock(&lru->lock);
    }
    return &lru->types[type];
}

static struct type_lru *lock_type(struct lru *lru, const struct object *object)
{
    struct type_lru *type_lru = lru_of_type(lru, object->type);
    pthread_mutex_lock(&type_lru->lock);
    return type_lru;
}

static uint64_t window(const struct lru *lru)
{
    return (uint64_t)lru->arena->limit / WINDOW_PART + PRIOR_PART;
}

/* Two threads may fade at once, or lose each other's bytes: an estimate can bear that. */
void lru_note_requests(struct lru *lru, uint8_t type, bool first, uint64_t bytes)
{
    struct type_lru *type_lru = lru_of_type(lru, type);
    double firsts = (double)(type_lru->first_bytes + (first ? bytes : 0));
    double repeats = (double)(type_lru->repeat_bytes + (first ? 0 : bytes));
    double fade = MIN((double)window(lru) / (firsts + repeats), 1);
    atomic_store_explicit(&type_lru->first_bytes, (uint64_t)(firsts * fade), memory_order_relaxed);
    atomic_store_explicit(&type_lru->repeat_bytes, (uint64_t)(repeats * fade),
                          memory_order_relaxed);
}

static void sum_until(struct type_lru *type_lru, double now)
{
    if (now <= type_lru->summed_until)
        return;
    type_lru->byte_seconds += (double)type_lru->size * (now - type_lru->summed_until);
    type_lru->summed_until = now;
}

static void count(struct type_lru *type_lru, const struct object *object, int sign, double now)
{
    sum_until(type_lru, now);
    type_lru->objects += sign;
    atomic_store_explicit(&type_lru->size, type_lru->size + sign * object_size(object),
                          memory_order_relaxed);
}

static void count_footprint(struct lru *lru, const struct object *object, int sign)
{
    struct type_lru *type_lru = &lru->types[object->type];
    uint64_t bytes = sign * object_footprint(object);
    if (object->queue == RANK_SHALLOW)
        type_lru->shallow_footprint += bytes;
    if (object->queue < RANK_COUNT)
        atomic_store_explicit(&type_lru->footprint, type_lru->footprint + bytes,
                              memory_order_relaxed);
    if (object->queue == QUEUE_STUBS) {
        type_lru->stub_footprint += bytes;
        lru->stub_footprint += bytes;
    }
}

static void enqueue(struct lru *lru, struct object *object)
{
    object->queue = object_queue(object);
    object->requested = false;
    list_append(&lru->types[object->type].queues[object->queue], &object->link);
    count_footprint(lru, object, 1);
}

static void dequeue(struct lru *lru, struct object *object)
{
    list_remove(&lru->types[object->type].queues[object->queue], &object->link);
    count_footprint(lru, object, -1);
}

void lru_add(struct lru *lru, struct object *object, double now)
{
    struct type_lru *type_lru = lock_type(lru, object);
    count(type_lru, object, 1, now);
    enqueue(lru, object);
    pthread_mutex_unlock(&type_lru->lock);
}

void lru_remove(struct lru *lru, struct object *object, double now)
{
    struct type_lru *type_lru = lock_type(lru, object);
    count(type_lru, object, -1, now);
    dequeue(lru, object);
    pthread_mutex_unlock(&type_lru->lock);
}

void lru_requeue(struct lru *lru, struct object *object)
{
    struct type_lru *type_lru = lock_type(lru, object);
    dequeue(lru, object);
    enqueue(lru, object);
    pthread_mutex_unlock(&type_lru->lock);
}

void lru_replace(struct lru *lru, struct object *object, struct object *copy)
{
    struct type_lru *type_lru = lock_type(lru, object);
    copy->link = object->link;
    list_adopt(&type_lru->queues[object->queue], &copy->link);
    pthread_mutex_unlock(&type_lru->lock);
}

enum eviction_class {
    CLASS_OVER_GOAL,
    CLASS_NO_TARGET,
    CLASS_TARGET
};

static enum eviction_class eviction_class_of(const struct type_lru *type_lru)
{
    uint64_t goal = type_lru->size_goal;
    if (goal && type_lru->size > goal)
        return CLASS_OVER_GOAL;
    return goal || type_lru->has_ratio_target ? CLASS_TARGET : CLASS_NO_TARGET;
}

/* Types of one class share the memory by the square of the part of their requests that are
 * repeats. A flood has next to none, so it makes room for itself, whoever came first. */
static double weight_of(const struct lru *lru, const struct type_lru *type_lru)
{
    double repeats = (double)type_lru->repeat_bytes + (double)window(lru) / PRIOR_PART;
    double part = repeats / (repeats + (double)type_lru->first_bytes);
    return part * part;
}

static struct type_lru *victim_type(struct lru *lru, bool stubs)
{
    struct type_lru *choice = NULL;
    enum eviction_class lowest = CLASS_TARGET;
    double heaviest = 0;
    for (unsigned type = 0; type < lru->count; type++) {
        struct type_lru *type_lru = &lru->types[type];
        double weighted = (double)(stubs ? type_lru->stub_footprint : type_lru->footprint) /
                          weight_of(lru, type_lru);
        enum eviction_class eviction_class = eviction_class_of(type_lru);
        if (weighted > 0 &&
            (eviction_class < lowest || (eviction_class == lowest && weighted > heaviest))) {
            choice = type_lru;
            lowest = eviction_class;
            heaviest = weighted;
        }
    }
    return choice;
}

/* Without a part of their own, new objects would leave a full cache before their second request. */
static struct link *lowest_front(const struct type_lru *type_lru)
{
    struct link *front = NULL;
    bool spares_shallow = type_lru->shallow_footprint < type_lru->footprint / SHALLOW_PART;
    for (unsigned rank = RANK_SHALLOW + spares_shallow; !front && rank < RANK_COUNT; rank++)
        front = type_lru->queues[rank].first;
    return front;
}

static bool front_of(struct type_lru *type_lru, bool stubs, struct candidate *candidate)
{
    pthread_mutex_lock(&type_lru->lock);
    struct link *front = stubs ? type_lru->queues[QUEUE_STUBS].first : lowest_front(type_lru);
    if (front) {
        struct object *object = CONTAINER_OF(front, struct object, link);
        *candidate = (struct candidate){object, object->entry.hash};
    }
    pthread_mutex_unlock(&type_lru->lock);
    return front != NULL;
}

static bool choose(struct lru *lru, bool stubs, struct candidate *candidate)
{
    for (struct type_lru *type_lru; (type_lru = victim_type(lru, stubs));)
        if (front_of(type_lru, stubs, candidate))
            return true;
    return false;
}

uint64_t lru_stub_limit(const struct lru *lru)
{
    return (uint64_t)lru->arena->limit / 3 * 2;
}

/* Stubs within their bound never leave for a body's sake: a few large ones in flight would
 * otherwise empty the disk. */
bool lru_candidate(struct lru *lru, struct candidate *candidate)
{
    return (lru->stub_footprint > lru_stub_limit(lru) && choose(lru, true, candidate)) ||
           choose(lru, false, candidate);
}

bool lru_is_next(struct lru *lru, const struct object *object)
{
    struct candidate front;
    return front_of(&lru->types[object->type], object->queue == QUEUE_STUBS, &front) &&
           front.object == object;
}

struct store_type_usage lru_usage(struct type_lru *type_lru, double now)
{
    pthread_mutex_lock(&type_lru->lock);
    sum_until(type_lru, now);
    struct store_type_usage usage = {
        .size = type_lru->size,
        .byte_seconds = type_lru->byte_seconds,
        .objects = type_lru->objects,
        .ghosts = type_lru->ghosts,
        .evictions = type_lru->evictions,
        .costly_evictions = type_lru->costly_evictions,
    };
    pthread_mutex_unlock(&type_lru->lock);
    return usage;
}
