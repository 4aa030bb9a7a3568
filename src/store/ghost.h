/* A ghost, as it enters or leaves the store's packed tables. Plain data. */
#ifndef TTLPROXY_STORE_GHOST_H
#define TTLPROXY_STORE_GHOST_H

#include "policy/values.h"

struct ghost_record {
    uint32_t fingerprint;
    uint8_t shard_bits; /* of its key's hash: enough to find its shard, however many there are */
    uint16_t type;
    struct residence residence;
};

#endif
