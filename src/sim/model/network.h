/* A feed-forward network of TTL caches, as one object sees it: sources send requests to caches,
 * and each cache's misses go on to other caches or to the origin. Times are in seconds. */
#ifndef TTLPROXY_SIM_MODEL_NETWORK_H
#define TTLPROXY_SIM_MODEL_NETWORK_H

#include "base/buffer.h"
#include "sim/model/distribution.h"

#define MAX_NODES 256

enum node_kind {
    NODE_SOURCE,
    NODE_R,     /* every request restarts the timer; R_k where there are stages */
    NODE_SIGMA, /* only a miss does */
    NODE_MIN    /* one timer of each kind; the first to end evicts */
};

struct node {
    char *name;
    enum node_kind kind;

    /* The share of its requests, or misses, that goes to each node. The rest go to the origin. */
    double shares[MAX_NODES];

    /* A source is a renewal process with these gaps, or else a Markov arrival process. */
    struct distribution gaps;
    gsl_matrix *hidden; /* D0; NULL for a renewal process */
    gsl_matrix *active; /* D1 */

    /* A cache. */
    struct distribution ttl;       /* under NODE_MIN, the timer that every request restarts */
    struct distribution valid_for; /* NODE_MIN only: the one that only a miss restarts */
    unsigned stages;               /* 1 except for R_k */
};

/* Nodes are in order of flow: each sends only to later ones, and every cache gets requests. */
struct network {
    struct node *nodes;
    size_t count;
    struct matrix_pool matrices;
};

/* What happens at one cache in the long run. */
struct cache_result {
    double request_rate;
    double hit_ratio; /* NAN if a simulation sent it no request */
    double occupancy; /* the share of the time for which it holds the object */
};

/* Leaves the network zeroed. */
void network_free(struct network *network);

/* The share of all requests that never reach the origin. `results` has one entry for each node. */
double network_hit_ratio(const struct network *network, const struct cache_result *results);

#endif
