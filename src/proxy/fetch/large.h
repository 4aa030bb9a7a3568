/* The cacheability of large objects' manifests and slices. On the fetch's worker. */
#ifndef TTLPROXY_PROXY_FETCH_LARGE_H
#define TTLPROXY_PROXY_FETCH_LARGE_H

#include "proxy/fetch/assess.h"

/* Returns whether the response is of a large object, and the assessment now has its manifest. */
bool large_accept_if_large(struct assessment *assessment, const struct response *response);

/* Leaves the backend response empty again if the object cannot be sliced. `whole` is a 200. */
bool large_accept_manifest(struct assessment *assessment, const struct response *whole,
                           const struct manifest *manifest);

/* For a fetch that asked for a slice. */
enum head_outcome large_accept_slice(struct assessment *assessment,
                                     const struct response *response);

#endif
