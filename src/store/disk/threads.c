#include "store/disk/threads.h"

#include <time.h>

#include "base/clock.h"

bool threads_start(struct thread_group *threads, size_t count, void *(*run)(void *), void *context)
{
    for (; threads->thread_count < count; threads->thread_count++)
        if (pthread_create(&threads->ids[threads->thread_count], NULL, run, context) != 0)
            return false;
    return true;
}

void threads_wait(struct thread_group *threads, double seconds)
{
    struct timeval end = clock_interval(clock_monotonic() + seconds);
    pthread_cond_clockwait(&threads->wake, &threads->lock, CLOCK_MONOTONIC,
                           &(struct timespec){end.tv_sec, end.tv_usec * 1000});
}

void threads_stop(struct thread_group *threads)
{
    pthread_mutex_lock(&threads->lock);
    threads->stopping = true;
    pthread_cond_broadcast(&threads->wake);
    pthread_mutex_unlock(&threads->lock);
    while (threads->thread_count > 0)
        pthread_join(threads->ids[--threads->thread_count], NULL);
}
