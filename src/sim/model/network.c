#include "sim/model/network.h"

#include <math.h>
#include <stdlib.h>

void network_free(struct network *network)
{
    for (size_t i = 0; i < network->count; i++)
        free(network->nodes[i].name);
    free(network->nodes);
    matrix_pool_free(&network->matrices);
    *network = (struct network){0};
}

double network_hit_ratio(const struct network *network, const struct cache_result *results)
{
    double hits = 0, at_origin = 0;
    for (size_t i = 0; i < network->count; i++) {
        const struct node *node = &network->nodes[i];
        if (node->kind == NODE_SOURCE || isnan(results[i].hit_ratio))
            continue;
        double to_origin = 1;
        for (size_t next = i + 1; next < network->count; next++)
            to_origin -= node->shares[next];
        hits += results[i].request_rate * results[i].hit_ratio;
        at_origin += results[i].request_rate * (1 - results[i].hit_ratio) * to_origin;
    }
    return hits / (hits + at_origin);
}
