#include "fleet/barrier.h"

#include <float.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>

/* URLs that share a slot share their times, which costs a parent a revalidation at worst. */
enum {
    URL_SLOTS = 1 << 16
};

struct barrier {
    pthread_mutex_t lock;
    struct position raised;
    double raised_at;
    struct position passed;
    double all_at;
    double url_at[URL_SLOTS];
};

struct barrier *barrier_new(void)
{
    struct barrier *barrier = calloc(1, sizeof *barrier);
    if (barrier)
        pthread_mutex_init(&barrier->lock, NULL);
    return barrier;
}

/* A time before the clock's zero, as after a reboot, must not read as never. */
static double ever(double when)
{
    return fmax(when, DBL_MIN);
}

static void raise_time(struct barrier *barrier, double *time, double when)
{
    pthread_mutex_lock(&barrier->lock);
    *time = fmax(*time, ever(when));
    pthread_mutex_unlock(&barrier->lock);
}

void barrier_raise_url(struct barrier *barrier, uint64_t url_hash, double now)
{
    raise_time(barrier, &barrier->url_at[url_hash % URL_SLOTS], now);
}

void barrier_raise_all(struct barrier *barrier, double when)
{
    raise_time(barrier, &barrier->all_at, when);
}

void barrier_raise_to(struct barrier *barrier, struct position position, bool after_gap, double now)
{
    pthread_mutex_lock(&barrier->lock);
    if (after_gap || position_precedes(barrier->raised, position)) {
        barrier->raised = position;
        barrier->raised_at = ever(now);
    }
    pthread_mutex_unlock(&barrier->lock);
}

void barrier_passed(struct barrier *barrier, struct position position)
{
    pthread_mutex_lock(&barrier->lock);
    barrier->passed = position;
    pthread_mutex_unlock(&barrier->lock);
}

/* In milliseconds, rounded down. */
static void add_age(struct buffer *out, double when, double now)
{
    if (when == 0)
        buffer_add_char(out, '-');
    else
        buffer_add_number(out, (int64_t)(fmax(now - when, 0) * 1000));
}

void barrier_add_value(struct barrier *barrier, struct buffer *out, uint64_t url_hash,
                       double inherited, double now)
{
    pthread_mutex_lock(&barrier->lock);
    double own = fmax(barrier->all_at, barrier->url_at[url_hash % URL_SLOTS]);
    struct position raised = barrier->raised;
    double raised_at = barrier->raised_at;
    pthread_mutex_unlock(&barrier->lock);

    add_age(out, fmax(own, inherited), now);
    buffer_printf(out, " %s ", position_format(raised).text);
    add_age(out, raised_at, now);
}

/* What cannot be read is taken for a purge just now. */
static double time_of(struct view age, double now)
{
    uint64_t milliseconds;
    if (view_equals(age, VIEW("-")))
        return 0;
    return ever(view_to_u64(age, &milliseconds) ? now - (double)milliseconds / 1000 : now);
}

double barrier_cutoff(struct barrier *barrier, struct view value, double now)
{
    double cutoff = time_of(view_split(&value, ' '), now);
    struct position theirs;
    if (!position_parse(view_split(&value, ' '), &theirs))
        return ever(now);
    pthread_mutex_lock(&barrier->lock);
    bool behind = position_precedes(barrier->passed, theirs);
    pthread_mutex_unlock(&barrier->lock);
    return behind ? fmax(cutoff, time_of(value, now)) : cutoff;
}
