/* A thread, or several, that sleeps until there is work. */
#ifndef TTLPROXY_STORE_DISK_THREADS_H
#define TTLPROXY_STORE_DISK_THREADS_H

#include <stdbool.h>

#include "store/memory/lock.h"

enum {
    THREADS_MAX = 8
};

struct thread_group {
    pthread_mutex_t lock;
    pthread_cond_t wake;
    bool stopping;
    size_t thread_count;
    pthread_t ids[THREADS_MAX];
};

/* Stop them even if this fails. */
bool threads_start(struct thread_group *threads, size_t count, void *(*run)(void *), void *context);
void threads_wait(struct thread_group *threads, double seconds); /* with the lock held */
void threads_stop(struct thread_group *threads);

#endif
