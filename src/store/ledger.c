#include "store/ledger.h"

#include <sys/param.h>

#include "store/layout.h"

enum {
    SHALLOW_PART = 10,       /* of a type is left to its shallow objects */
    PROMISE_WINDOW_PART = 8, /* promise looks back over newcomers worth this part of the memory */
    PROMISE_PRIOR_PART = 64  /* and starts from this part of a window, all of which returned */
};

struct ledger *ledger_of(struct ledgers *ledgers, uint8_t type)
{
    if (type >= ledgers->count) {
        pthread_mutex_lock(&ledgers->lock);
        for (; ledgers->count <= type; ledgers->count++) {
            ledgers->types[ledgers->count] = (struct ledger){.lock = SHORT_LOCK, .promise = 1};
            arena_charge(ledgers->arena, sizeof(struct ledger));
        }
        pthread_mutex_unlock(&ledgers->lock);
    }
    return &ledgers->types[type];
}

static struct ledger *lock_ledger(struct ledgers *ledgers, const struct object *object)
{
    struct ledger *ledger = ledger_of(ledgers, object->type);
    pthread_mutex_lock(&ledger->lock);
    return ledger;
}

void ledger_note_newcomer(struct ledgers *ledgers, const struct object *object)
{
    double window = (double)ledgers->arena->limit / PROMISE_WINDOW_PART + 1;
    double prior = window / PROMISE_PRIOR_PART;
    double bytes = (double)object_footprint(object);
    double fade = window / (window + bytes);

    struct ledger *ledger = lock_ledger(ledgers, object);
    double returners = ledger->returners + (double)atomic_exchange(&ledger->returned, 0);
    ledger->returners = MIN(returners, ledger->newcomers) * fade;
    ledger->newcomers = (ledger->newcomers + bytes) * fade;
    atomic_store_explicit(&ledger->promise,
                          (ledger->returners + prior) / (ledger->newcomers + prior),
                          memory_order_relaxed);
    pthread_mutex_unlock(&ledger->lock);
}

void ledger_note_returner(struct ledgers *ledgers, const struct object *object)
{
    ledger_of(ledgers, object->type)->returned += object_footprint(object);
}

static void sum_until(struct ledger *ledger, double now)
{
    if (now <= ledger->summed_until)
        return;
    ledger->byte_seconds += (double)ledger->size * (now - ledger->summed_until);
    ledger->summed_until = now;
}

static void count(struct ledger *ledger, const struct object *object, int sign, double now)
{
    sum_until(ledger, now);
    ledger->objects += sign;
    atomic_store_explicit(&ledger->size, ledger->size + sign * object_size(object),
                          memory_order_relaxed);
    atomic_store_explicit(&ledger->footprint, ledger->footprint + sign * object_footprint(object),
                          memory_order_relaxed);
}

static void enqueue(struct ledger *ledger, struct object *object)
{
    object->queue = object_rank(object);
    object->requested = false;
    list_append(&ledger->queues[object->queue], &object->link);
    if (object->queue == RANK_SHALLOW)
        ledger->shallow_footprint += object_footprint(object);
}

static void dequeue(struct ledger *ledger, struct object *object)
{
    list_remove(&ledger->queues[object->queue], &object->link);
    if (object->queue == RANK_SHALLOW)
        ledger->shallow_footprint -= object_footprint(object);
}

void ledger_add(struct ledgers *ledgers, struct object *object, double now)
{
    struct ledger *ledger = lock_ledger(ledgers, object);
    count(ledger, object, 1, now);
    enqueue(ledger, object);
    pthread_mutex_unlock(&ledger->lock);
}

void ledger_remove(struct ledgers *ledgers, struct object *object, double now)
{
    struct ledger *ledger = lock_ledger(ledgers, object);
    count(ledger, object, -1, now);
    dequeue(ledger, object);
    pthread_mutex_unlock(&ledger->lock);
}

void ledger_requeue(struct ledgers *ledgers, struct object *object)
{
    struct ledger *ledger = lock_ledger(ledgers, object);
    dequeue(ledger, object);
    enqueue(ledger, object);
    pthread_mutex_unlock(&ledger->lock);
}

void ledger_replace(struct ledgers *ledgers, struct object *object, struct object *copy)
{
    struct ledger *ledger = lock_ledger(ledgers, object);
    copy->link = object->link;
    list_adopt(&ledger->queues[object->queue], &copy->link);
    pthread_mutex_unlock(&ledger->lock);
}

enum standing {
    STANDING_OVER_GOAL,
    STANDING_NO_TARGET,
    STANDING_TARGET
};

static enum standing standing_of(const struct ledger *ledger)
{
    uint64_t goal = ledger->size_goal;
    if (goal && ledger->size > goal)
        return STANDING_OVER_GOAL;
    return goal || ledger->has_ratio_target ? STANDING_TARGET : STANDING_NO_TARGET;
}

/* Types of one standing share the memory in proportion to their promise. A flood has next to none,
 * so it makes room for itself, while a type that has just started can claim its part. */
static struct ledger *next_to_yield(struct ledgers *ledgers)
{
    struct ledger *choice = NULL;
    enum standing lowest = STANDING_TARGET;
    double heaviest = 0;
    for (unsigned type = 0; type < ledgers->count; type++) {
        struct ledger *ledger = &ledgers->types[type];
        double burden = (double)ledger->footprint / ledger->promise;
        enum standing standing = standing_of(ledger);
        if (burden > 0 && (standing < lowest || (standing == lowest && burden > heaviest))) {
            choice = ledger;
            lowest = standing;
            heaviest = burden;
        }
    }
    return choice;
}

/* Without a part of their own, new objects would leave a full cache before their second request. */
static bool front_of(struct ledger *ledger, struct candidate *candidate)
{
    struct link *front = NULL;
    pthread_mutex_lock(&ledger->lock);
    bool spares_shallow = ledger->shallow_footprint < ledger->footprint / SHALLOW_PART;
    for (unsigned rank = RANK_SHALLOW + spares_shallow; !front && rank < RANK_COUNT; rank++)
        front = ledger->queues[rank].first;
    if (front) {
        struct object *object = CONTAINER_OF(front, struct object, link);
        *candidate = (struct candidate){object, object->entry.hash};
    }
    pthread_mutex_unlock(&ledger->lock);
    return front != NULL;
}

bool ledger_candidate(struct ledgers *ledgers, struct candidate *candidate)
{
    for (struct ledger *ledger; (ledger = next_to_yield(ledgers));)
        if (front_of(ledger, candidate))
            return true;
    return false;
}

struct store_type_usage ledger_usage(struct ledger *ledger, double now)
{
    pthread_mutex_lock(&ledger->lock);
    sum_until(ledger, now);
    struct store_type_usage usage = {
        .size = ledger->size,
        .byte_seconds = ledger->byte_seconds,
        .objects = ledger->objects,
        .ghosts = ledger->ghosts,
        .evictions = ledger->evictions,
    };
    pthread_mutex_unlock(&ledger->lock);
    return usage;
}
