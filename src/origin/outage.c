#include "origin/outage.h"

#include <stdlib.h>
#include <string.h>

struct outage *outage_new(void)
{
    struct outage *outage = aligned_alloc(_Alignof(struct outage), sizeof *outage);
    if (outage)
        *outage = (struct outage){.lock = PTHREAD_MUTEX_INITIALIZER, .users = 1};
    return outage;
}

struct outage *outage_hold(struct outage *outage)
{
    atomic_fetch_add(&outage->users, 1);
    return outage;
}

void outage_release(struct outage *outage)
{
    if (outage && atomic_fetch_sub(&outage->users, 1) == 1)
        free(outage);
}

static bool hangs(const struct outage *outage, double now)
{
    for (unsigned i = 0; i < OUTAGE_KEYS; i++)
        if (outage->waiting[i].until == 0 || now < outage->waiting[i].until)
            return false;
    return true;
}

static bool is_on_at(const struct outage *outage, double now)
{
    return now < outage->failing_until || hangs(outage, now);
}

static bool publish_and_unlock(struct outage *outage, double now)
{
    bool on = is_on_at(outage, now);
    if (on != outage_is_on(outage))
        atomic_store_explicit(&outage->on, on, memory_order_relaxed);
    pthread_mutex_unlock(&outage->lock);
    return on;
}

bool outage_review(struct outage *outage, double now)
{
    pthread_mutex_lock(&outage->lock);
    return publish_and_unlock(outage, now);
}

/* The key's note, or else the one that ends first. */
static struct outage_note *note_for(struct outage_note *notes, unsigned count, uint64_t key)
{
    struct outage_note *first = notes;
    for (struct outage_note *note = notes; note < notes + count; note++) {
        if (note->key == key)
            return note;
        first = note->until < first->until ? note : first;
    }
    return first;
}

static void forget(struct outage_note *notes, unsigned count, uint64_t key)
{
    struct outage_note *note = note_for(notes, count, key);
    if (note->key == key)
        *note = (struct outage_note){0};
}

void outage_note_sent(struct outage *outage, uint64_t key, double now)
{
    pthread_mutex_lock(&outage->lock);
    struct outage_note *note = note_for(outage->waiting, OUTAGE_KEYS, key);
    if (note->until == 0)
        *note = (struct outage_note){key, now + OUTAGE_PATIENCE};
    publish_and_unlock(outage, now);
}

void outage_note_answered(struct outage *outage, uint64_t key, double now)
{
    pthread_mutex_lock(&outage->lock);
    outage->answered = now;
    outage->failing_until = 0;
    memset(outage->waiting, 0, sizeof outage->waiting);
    forget(outage->broken, OUTAGE_BROKEN_KEYS, key);
    publish_and_unlock(outage, now);
}

/* A key that goes on failing while others are served starts no outage, nor does one alone prolong
 * it. */
static void weigh_failure(struct outage *outage, uint64_t key, double now)
{
    struct outage_note *note = note_for(outage->broken, OUTAGE_BROKEN_KEYS, key);
    bool is_known = note->key == key && now < note->until, on = is_on_at(outage, now);
    *note = (struct outage_note){key, now + OUTAGE_MEMORY};
    if (is_known && !on)
        return;
    if (key != outage->failed.key && (on || now < outage->failed.until))
        outage->failing_until = note->until;
    outage->failed = *note;
}

void outage_note_failed(struct outage *outage, uint64_t key, double sent, double now)
{
    pthread_mutex_lock(&outage->lock);
    /* Fetches that hung go on timing out after the origin is back. */
    if (outage->answered < sent + OUTAGE_PATIENCE)
        weigh_failure(outage, key, now);
    forget(outage->waiting, OUTAGE_KEYS, key);
    publish_and_unlock(outage, now);
}
