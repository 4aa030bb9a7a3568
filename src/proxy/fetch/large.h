/* Admitting the manifests and slices of large objects. On the flight's own worker. */
#ifndef TTLPROXY_PROXY_FETCH_LARGE_H
#define TTLPROXY_PROXY_FETCH_LARGE_H

#include "proxy/fetch/cacheability.h"
#include "proxy/slice/manifest.h"

/* Returns whether the response is of a large object, and the flight now has its manifest. */
bool admit_if_large(struct flight *flight, const struct response *response, struct moment now);

/* Leaves the arrival empty again if the object cannot be sliced. `whole` is a 200. */
bool admit_manifest(struct flight *flight, const struct response *whole,
                    const struct manifest *manifest, struct moment now);

/* For a flight that asked for a slice. */
enum admission admit_slice(struct flight *flight, const struct response *response,
                           struct moment now);

#endif
