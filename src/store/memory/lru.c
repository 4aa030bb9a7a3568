#include "store/memory/lru.h"

#include <sys/param.h>

#include "store/memory/layout.h"

enum {
    SHALLOW_PART = 10, /* of a type is left to its shallow objects */
    WINDOW_PART = 4,   /* "of late" means requests for this part of the memory */
    PRIOR_PART = 64    /* every type is credited with repeats for this part of a window */
};

struct ledger *ledger_of(struct ledgers *ledgers, uint8_t type)
{
    if (type >= ledgers->count) {
        pthread_mutex_lock(&ledgers->lock);
        for (; ledgers->count <= type; ledgers->count++) {
            ledgers->types[ledgers->count] = (struct ledger){.lock = SHORT_LOCK};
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

static uint64_t window(const struct ledgers *ledgers)
{
    return (uint64_t)ledgers->arena->limit / WINDOW_PART + PRIOR_PART;
}

/* Two threads may fade at once, or lose each other's bytes: an estimate can bear that. */
void ledger_note_requests(struct ledgers *ledgers, uint8_t type, bool first, uint64_t bytes)
{
    struct ledger *ledger = ledger_of(ledgers, type);
    double firsts = (double)(ledger->first_bytes + (first ? bytes : 0));
    double repeats = (double)(ledger->repeat_bytes + (first ? 0 : bytes));
    double fade = MIN((double)window(ledgers) / (firsts + repeats), 1);
    atomic_store_explicit(&ledger->first_bytes, (uint64_t)(firsts * fade), memory_order_relaxed);
    atomic_store_explicit(&ledger->repeat_bytes, (uint64_t)(repeats * fade), memory_order_relaxed);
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
}

static void weigh(struct ledgers *ledgers, const struct object *object, int sign)
{
    struct ledger *ledger = &ledgers->types[object->type];
    uint64_t bytes = sign * object_footprint(object);
    if (object->queue == RANK_SHALLOW)
        ledger->shallow_footprint += bytes;
    if (object->queue < RANK_COUNT)
        atomic_store_explicit(&ledger->footprint, ledger->footprint + bytes, memory_order_relaxed);
    if (object->queue == QUEUE_STUBS) {
        ledger->stub_footprint += bytes;
        ledgers->stub_footprint += bytes;
    }
}

static void enqueue(struct ledgers *ledgers, struct object *object)
{
    object->queue = object_queue(object);
    object->requested = false;
    list_append(&ledgers->types[object->type].queues[object->queue], &object->link);
    weigh(ledgers, object, 1);
}

static void dequeue(struct ledgers *ledgers, struct object *object)
{
    list_remove(&ledgers->types[object->type].queues[object->queue], &object->link);
    weigh(ledgers, object, -1);
}

void ledger_add(struct ledgers *ledgers, struct object *object, double now)
{
    struct ledger *ledger = lock_ledger(ledgers, object);
    count(ledger, object, 1, now);
    enqueue(ledgers, object);
    pthread_mutex_unlock(&ledger->lock);
}

void ledger_remove(struct ledgers *ledgers, struct object *object, double now)
{
    struct ledger *ledger = lock_ledger(ledgers, object);
    count(ledger, object, -1, now);
    dequeue(ledgers, object);
    pthread_mutex_unlock(&ledger->lock);
}

void ledger_requeue(struct ledgers *ledgers, struct object *object)
{
    struct ledger *ledger = lock_ledger(ledgers, object);
    dequeue(ledgers, object);
    enqueue(ledgers, object);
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

/* Types of one standing share the memory by the square of the part of their requests that are
 * repeats. A flood has next to none, so it makes room for itself, whoever came first. */
static double weight_of(const struct ledgers *ledgers, const struct ledger *ledger)
{
    double repeats = (double)ledger->repeat_bytes + (double)window(ledgers) / PRIOR_PART;
    double part = repeats / (repeats + (double)ledger->first_bytes);
    return part * part;
}

static struct ledger *next_to_yield(struct ledgers *ledgers, bool stubs)
{
    struct ledger *choice = NULL;
    enum standing lowest = STANDING_TARGET;
    double heaviest = 0;
    for (unsigned type = 0; type < ledgers->count; type++) {
        struct ledger *ledger = &ledgers->types[type];
        double burden = (double)(stubs ? ledger->stub_footprint : ledger->footprint) /
                        weight_of(ledgers, ledger);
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
static struct link *lowest_front(const struct ledger *ledger)
{
    struct link *front = NULL;
    bool spares_shallow = ledger->shallow_footprint < ledger->footprint / SHALLOW_PART;
    for (unsigned rank = RANK_SHALLOW + spares_shallow; !front && rank < RANK_COUNT; rank++)
        front = ledger->queues[rank].first;
    return front;
}

static bool front_of(struct ledger *ledger, bool stubs, struct candidate *candidate)
{
    pthread_mutex_lock(&ledger->lock);
    struct link *front = stubs ? ledger->queues[QUEUE_STUBS].first : lowest_front(ledger);
    if (front) {
        struct object *object = CONTAINER_OF(front, struct object, link);
        *candidate = (struct candidate){object, object->entry.hash};
    }
    pthread_mutex_unlock(&ledger->lock);
    return front != NULL;
}

static bool choose(struct ledgers *ledgers, bool stubs, struct candidate *candidate)
{
    for (struct ledger *ledger; (ledger = next_to_yield(ledgers, stubs));)
        if (front_of(ledger, stubs, candidate))
            return true;
    return false;
}

uint64_t ledger_stub_bound(const struct ledgers *ledgers)
{
    return (uint64_t)ledgers->arena->limit / 3 * 2;
}

/* Stubs within their bound never leave for a body's sake: a few large ones in flight would
 * otherwise empty the disk. */
bool ledger_candidate(struct ledgers *ledgers, struct candidate *candidate)
{
    return (ledgers->stub_footprint > ledger_stub_bound(ledgers) &&
            choose(ledgers, true, candidate)) ||
           choose(ledgers, false, candidate);
}

bool ledger_is_next(struct ledgers *ledgers, const struct object *object)
{
    struct candidate front;
    return front_of(&ledgers->types[object->type], object->queue == QUEUE_STUBS, &front) &&
           front.object == object;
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
        .dear_evictions = ledger->dear_evictions,
    };
    pthread_mutex_unlock(&ledger->lock);
    return usage;
}
