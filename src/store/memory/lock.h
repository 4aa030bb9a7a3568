/* The store's locks are held for far less time than it takes to sleep and wake, so they spin first.
 * They are taken in this order: shard, the types, size class, arena. */
#ifndef TTLPROXY_STORE_MEMORY_LOCK_H
#define TTLPROXY_STORE_MEMORY_LOCK_H

#include <pthread.h>

enum {
    CACHE_LINE = 64
};

#ifdef PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP
#define SHORT_LOCK ((pthread_mutex_t)PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP)
#else
#define SHORT_LOCK ((pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER)
#endif

#endif
