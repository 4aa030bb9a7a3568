#include "policy/eviction/queue.h"

#include <stddef.h>

#include "base/check.h"
#include "policy/measure/history.h"

enum {
    PROVEN_REQUESTS = 5,
    INTERVAL_PART = 64 /* of the memory arrives in one interval */
};

static void ring_append(struct eviction_rings *rings, unsigned number, struct eviction_link *link)
{
    struct eviction_link *first = rings->first[number];
    if (!first) {
        rings->first[number] = link->next = link->previous = link;
        rings->occupied[number / 64] |= UINT64_C(1) << number % 64;
        return;
    }
    *link = (struct eviction_link){first, first->previous};
    link->previous->next = first->previous = link;
}

static void ring_remove(struct eviction_rings *rings, unsigned number, struct eviction_link *link)
{
    if (link->next == link) {
        rings->first[number] = NULL;
        rings->occupied[number / 64] &= ~(UINT64_C(1) << number % 64);
        return;
    }
    link->previous->next = link->next;
    link->next->previous = link->previous;
    if (rings->first[number] == link)
        rings->first[number] = link->next;
}

/* EVICTION_PLACES if all are empty. */
static unsigned lowest(const struct eviction_rings *rings)
{
    for (unsigned word = 0; word < EVICTION_WORDS; word++)
        if (rings->occupied[word])
            return 64 * word + (unsigned)__builtin_ctzll(rings->occupied[word]);
    return EVICTION_PLACES;
}

static struct eviction_link *front(const struct eviction_rings *rings)
{
    unsigned number = lowest(rings);
    return number < EVICTION_PLACES ? rings->first[number] : NULL;
}

/* `has_had_turn` sends it to the back, even if its place is the same. */
static void place_type(struct eviction_queue *queue, struct eviction_type *type, bool has_had_turn)
{
    unsigned bucket = lowest(&type->objects);
    unsigned place = !bucket_is_reserved(bucket) ? bucket
                     : type->over_goal           ? GAIN_BUCKETS
                                                 : bucket + 1;
    bool has_objects = bucket < EVICTION_PLACES;
    if (type->placed && has_objects && place == type->place && !has_had_turn)
        return;
    if (type->placed)
        ring_remove(&queue->types, type->place, &type->link);
    type->placed = has_objects;
    type->place = place;
    if (has_objects)
        ring_append(&queue->types, place, &type->link);
}

void eviction_add(struct eviction_queue *queue, struct eviction_type *type,
                  struct eviction_link *link, unsigned bucket, uint64_t bytes)
{
    ring_append(&type->objects, bucket, link);
    queue->bytes[bucket] += bytes;
    place_type(queue, type, false);
}

void eviction_remove(struct eviction_queue *queue, struct eviction_type *type,
                     struct eviction_link *link, unsigned bucket, uint64_t bytes)
{
    CHECK(link);
    bool was_next = front(&type->objects) == link;
    ring_remove(&type->objects, bucket, link);
    queue->bytes[bucket] -= bytes;
    place_type(queue, type, was_next);
}

void eviction_adopt(struct eviction_type *type, const struct eviction_link *link,
                    struct eviction_link *copy, unsigned bucket)
{
    *copy = link->next == link ? (struct eviction_link){copy, copy} : *link;
    copy->previous->next = copy->next->previous = copy;
    if (type->objects.first[bucket] == link)
        type->objects.first[bucket] = copy;
}

void eviction_set_over_goal(struct eviction_queue *queue, struct eviction_type *type, bool over)
{
    if (type->over_goal == over)
        return;
    type->over_goal = over;
    place_type(queue, type, false);
}

struct eviction_type *eviction_next_type(const struct eviction_queue *queue)
{
    return (struct eviction_type *)front(&queue->types);
}

struct eviction_link *eviction_next(const struct eviction_type *type)
{
    return front(&type->objects);
}

void eviction_note_arrival(struct eviction_queue *queue, uint64_t bytes, uint64_t memory,
                           double now)
{
    if (queue->arrived == 0 && queue->interval == 0)
        queue->arrived_since = now;
    queue->arrived += bytes;
    if (queue->arrived < memory / INTERVAL_PART)
        return;
    double parts = (double)queue->arrived * INTERVAL_PART / greater((double)memory, 1);
    queue->interval = quotient(now - queue->arrived_since, parts);
    queue->arrived = 0;
    queue->arrived_since = now;
}

double eviction_interval(const struct eviction_queue *queue, double now)
{
    return greater(queue->interval, now - queue->arrived_since);
}

/* It is judged by what it is worth an interval later: a hit that might come at once would not pay
 * for evicting objects that take long to return. But one that has come often is expected at its own
 * pace. */
struct admission eviction_admit(const struct eviction_queue *queue,
                                const struct retention *retention, struct held_object object,
                                uint64_t lacking)
{
    struct history history = object.residence->history;
    double later = object.residence->last_request;
    later += history_count(history) < PROVEN_REQUESTS
                 ? queue->interval
                 : lesser(queue->interval, octave_seconds(history_gap_octave(history)));
    unsigned bucket = retention_rank(retention, object, later, 0).bucket;
    uint64_t cheaper = 0;
    for (unsigned i = 0; i <= bucket && cheaper < lacking; i++)
        cheaper += queue->bytes[i];
    return (struct admission){cheaper >= lacking, bucket_is_reserved(bucket)};
}
