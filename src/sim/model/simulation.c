#include "sim/model/simulation.h"

#include <math.h>

#include "sim/model/staged.h"

struct node_state {
    double due;     /* a source's next request, or the end of a cache's timer */
    size_t phase;   /* of a Markov arrival process */
    unsigned stage; /* 0 while the cache is empty */
    double invalid; /* min: the end of the timer that only a miss restarts */
    double counted; /* `held` includes all before this time */
    double held;
    uint64_t requests, hits;
};

struct simulation {
    const struct network *network;
    struct random random;
    double now;
    struct node_state states[MAX_NODES];
};

static double draw_gap(const struct node *source, size_t *phase, struct random *random)
{
    if (!source->hidden)
        return distribution_draw(&source->gaps, random);
    size_t phases = source->hidden->size1;
    for (double gap = 0;;) {
        double rate = -gsl_matrix_get(source->hidden, *phase, *phase);
        double budget = rate * random_unit(random);
        gap -= log(random_unit(random)) / rate;
        size_t next = pick_column(source->active, *phase, &budget);
        if (next < phases) {
            *phase = next;
            return gap;
        }
        next = pick_column(source->hidden, *phase, &budget);
        if (next < phases)
            *phase = next;
    }
}

static void start_timer(struct simulation *simulation, size_t cache, double from)
{
    struct node_state *state = &simulation->states[cache];
    double length = distribution_draw(&simulation->network->nodes[cache].ttl, &simulation->random);
    for (unsigned stage = 1; stage < state->stage; stage++)
        length *= STAGE_FACTOR;
    state->due = fmin(from + length, state->invalid);
}

/* Lets the timers that have ended take effect. A request at the very end of one is a hit. */
static void catch_up(struct simulation *simulation, size_t cache)
{
    struct node_state *state = &simulation->states[cache];
    if (state->stage > 0) {
        while (state->due < simulation->now && --state->stage > 0)
            start_timer(simulation, cache, state->due);
        state->held += fmin(state->due, simulation->now) - state->counted;
    }
    state->counted = simulation->now;
}

static bool request_hits(struct simulation *simulation, size_t cache)
{
    const struct node *node = &simulation->network->nodes[cache];
    struct node_state *state = &simulation->states[cache];
    catch_up(simulation, cache);
    bool hit = state->stage > 0;
    state->requests++;
    state->hits += hit;
    if (state->stage < node->stages)
        state->stage++;
    if (!hit && node->kind == NODE_MIN)
        state->invalid = simulation->now + distribution_draw(&node->valid_for, &simulation->random);
    if (!hit || node->kind != NODE_SIGMA)
        start_timer(simulation, cache, simulation->now);
    return hit;
}

/* The count of nodes stands for the origin. */
static size_t route(struct simulation *simulation, size_t from)
{
    const struct network *network = simulation->network;
    double budget = random_unit(&simulation->random);
    size_t next = from + 1;
    while (next < network->count && (budget -= network->nodes[from].shares[next]) >= 0)
        next++;
    return next;
}

static void schedule(struct simulation *simulation, size_t source)
{
    struct node_state *state = &simulation->states[source];
    state->due = simulation->now +
                 draw_gap(&simulation->network->nodes[source], &state->phase, &simulation->random);
}

static void send_request(struct simulation *simulation)
{
    const struct network *network = simulation->network;
    size_t at = 0;
    for (size_t i = 1; i < network->count; i++)
        if (network->nodes[i].kind == NODE_SOURCE &&
            simulation->states[i].due < simulation->states[at].due)
            at = i;
    simulation->now = simulation->states[at].due;
    schedule(simulation, at);
    do
        at = route(simulation, at);
    while (at < network->count && !request_hits(simulation, at));
}

static void run(struct simulation *simulation, uint64_t requests, struct cache_result *results)
{
    double start = simulation->now;
    for (uint64_t sent = 0; sent < requests; sent++)
        send_request(simulation);
    double length = simulation->now - start;
    for (size_t i = 0; i < simulation->network->count; i++) {
        struct node_state *state = &simulation->states[i];
        catch_up(simulation, i);
        results[i] = (struct cache_result){(double)state->requests / length,
                                           (double)state->hits / (double)state->requests,
                                           state->held / length};
        state->requests = state->hits = 0;
        state->held = 0;
    }
}

void network_simulate(const struct network *network, uint64_t requests, uint64_t seed,
                      struct cache_result *results)
{
    struct simulation simulation = {.network = network, .random = {seed}};
    for (size_t i = 0; i < network->count; i++) {
        simulation.states[i].invalid = INFINITY;
        if (network->nodes[i].kind == NODE_SOURCE)
            schedule(&simulation, i);
    }
    run(&simulation, requests / 10, results);
    run(&simulation, requests, results);
}
