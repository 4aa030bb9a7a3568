/* libcurl's memory. It allocates and frees dozens of small blocks for each fetch. */
#ifndef TTLPROXY_ORIGIN_HEAP_H
#define TTLPROXY_ORIGIN_HEAP_H

#include <curl/curl.h>

#include "base/pool.h"

/* In place of curl_global_init(). */
CURLcode heap_start_libcurl(void);

/* Until it passes NULL, the calling thread takes libcurl's blocks from `pool` and frees them into
 * it. Other threads, libcurl's own among them, are not affected. */
void heap_use(struct pool *pool);

#endif
