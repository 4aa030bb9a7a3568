/* The nodes that feed a cache are joined, one by one, into a single process whose transitions are
 * marked with the node that they bring a request to. Merging is then two transitions with one
 * mark, and streams that were split keep their dependence when they meet again. The matrices are
 * lists of transitions, so the Kronecker products are loops: adding a node with n states turns
 * state s into the states s n to s n + n - 1. */
#include "sim/model/arrivals.h"

#include <math.h>

#include "sim/model/eviction.h"
#include "sim/model/stationary.h"

/* Marks beyond the nodes' own numbers. The last two are for the cache that is being solved. */
enum {
    MARK_NONE = MAX_NODES,
    MARK_HIT,
    MARK_MISS
};

struct transition {
    uint16_t from, to, mark;
    double rate;
};

_Static_assert(MAX_STATES <= UINT16_MAX, "a transition holds its states in 16 bits");

struct process {
    size_t states;
    struct buffer transitions;
};

/* The step from one process to the next, which also has `node` in it. */
struct join {
    const struct network *network;
    size_t node, solved;
    size_t size; /* the node's own states; a cache's first is "empty" */
    struct process *next;
};

static const struct transition *transitions_of(const struct process *process, size_t *count)
{
    *count = process->transitions.len / sizeof(struct transition);
    return (const void *)process->transitions.data;
}

/* Adds `outer` happening together with the node's move from `from` to `to`. */
static void emit(const struct join *join, struct transition outer, size_t from, size_t to,
                 double factor)
{
    outer.from = (uint16_t)(outer.from * join->size + from);
    outer.to = (uint16_t)(outer.to * join->size + to);
    outer.rate *= factor;
    if (outer.rate > 0)
        buffer_add(&join->next->transitions, (struct view){(const char *)&outer, sizeof outer});
}

/* Likewise, for a move that sends a request on: this is the splitting. */
static void emit_request(const struct join *join, struct transition outer, size_t from, size_t to,
                         double factor)
{
    const double *shares = join->network->nodes[join->node].shares;
    double rest = 1;
    for (size_t next = join->node + 1; next <= join->solved; next++) {
        outer.mark = (uint16_t)next;
        emit(join, outer, from, to, factor * shares[next]);
        rest -= shares[next];
    }
    outer.mark = join->node == join->solved ? MARK_MISS : MARK_NONE;
    emit(join, outer, from, to, factor * rest);
}

/* A transition of the other nodes that leaves this one as it is. */
static void emit_unchanged(const struct join *join, struct transition outer)
{
    for (size_t state = 0; state < join->size; state++)
        emit(join, outer, state, state, 1);
}

static struct transition standing_at(size_t state)
{
    return (struct transition){(uint16_t)state, (uint16_t)state, MARK_NONE, 1};
}

static void join_source(const struct join *join, const struct process *process,
                        struct matrix_pool *pool)
{
    const struct node *source = &join->network->nodes[join->node];
    const gsl_matrix *hidden = source->hidden ? source->hidden : source->gaps.rates;
    const gsl_matrix *active = source->hidden
                                   ? source->active
                                   : matrix_product(pool, source->gaps.ends, source->gaps.start);
    size_t count;
    const struct transition *transitions = transitions_of(process, &count);
    for (size_t i = 0; i < count; i++)
        emit_unchanged(join, transitions[i]);
    for (size_t state = 0; state < process->states; state++) {
        for (size_t from = 0; from < join->size; from++) {
            for (size_t to = 0; to < join->size; to++) {
                emit(join, standing_at(state), from, to, gsl_matrix_get(hidden, from, to));
                emit_request(join, standing_at(state), from, to, gsl_matrix_get(active, from, to));
            }
        }
    }
}

/* Adds `outer` together with each move between the phases of a cache that holds the object. */
static void emit_held(const struct join *join, struct transition outer, const gsl_matrix *moves)
{
    for (size_t from = 0; from < moves->size1; from++)
        for (size_t to = 0; to < moves->size2; to++)
            emit(join, outer, from + 1, to + 1, gsl_matrix_get(moves, from, to));
}

static void emit_hit_or_miss(const struct join *join, struct transition request,
                             const struct eviction *eviction)
{
    for (size_t to = 0; to < eviction->life.phases; to++)
        emit_request(join, request, 0, to + 1, gsl_matrix_get(eviction->life.start, 0, to));
    request.mark = join->node == join->solved ? MARK_HIT : MARK_NONE;
    emit_held(join, request, eviction->on_hit);
}

static void join_cache(const struct join *join, const struct process *process,
                       struct matrix_pool *pool)
{
    struct eviction eviction = eviction_of(pool, &join->network->nodes[join->node]);
    size_t count;
    const struct transition *transitions = transitions_of(process, &count);
    for (size_t i = 0; i < count; i++) {
        if (transitions[i].mark == join->node)
            emit_hit_or_miss(join, transitions[i], &eviction);
        else
            emit_unchanged(join, transitions[i]);
    }
    for (size_t state = 0; state < process->states; state++) {
        emit_held(join, standing_at(state), eviction.life.rates);
        for (size_t from = 0; from < eviction.life.phases; from++)
            emit(join, standing_at(state), from + 1, 0,
                 gsl_matrix_get(eviction.life.ends, from, 0));
    }
}

static size_t node_states(const struct node *node)
{
    if (node->kind != NODE_SOURCE)
        return eviction_phases(node) + 1;
    return node->hidden ? node->hidden->size1 : node->gaps.phases;
}

/* Marks the cache and every node that feeds it, and returns their joint count of states. */
static double find_feeders(const struct network *network, size_t cache, bool feeds[MAX_NODES])
{
    double states = 1;
    for (size_t i = cache + 1; i-- > 0;) {
        feeds[i] = i == cache;
        for (size_t next = i + 1; next <= cache; next++)
            feeds[i] |= feeds[next] && network->nodes[i].shares[next] > 0;
        if (feeds[i])
            states *= (double)node_states(&network->nodes[i]);
    }
    return states;
}

static struct process process_up_to(const struct network *network, size_t cache)
{
    bool feeds[MAX_NODES];
    find_feeders(network, cache, feeds);
    struct process process = {.states = 1};
    for (size_t i = 0; i <= cache && !process.transitions.failed; i++) {
        if (!feeds[i])
            continue;
        size_t size = node_states(&network->nodes[i]);
        struct process next = {.states = process.states * size};
        struct join join = {network, i, cache, size, &next};
        struct matrix_pool pool = {0};
        if (network->nodes[i].kind == NODE_SOURCE)
            join_source(&join, &process, &pool);
        else
            join_cache(&join, &process, &pool);
        matrix_pool_free(&pool);
        buffer_free(&process.transitions);
        process = next;
    }
    return process;
}

/* Measures the cache that was joined last, which has `size` states. */
static bool measure(const struct process *process, size_t size, struct cache_result *result)
{
    struct matrix_pool pool = {0};
    gsl_matrix *rates = matrix_filled(&pool, process->states, process->states, 0);
    double *chances = matrix_filled(&pool, 1, process->states, 0)->data;
    size_t count;
    const struct transition *transitions = transitions_of(process, &count);
    for (size_t i = 0; i < count; i++)
        *gsl_matrix_ptr(rates, transitions[i].from, transitions[i].to) += transitions[i].rate;
    bool solved = stationary_solve(rates, chances);

    double hits = 0, misses = 0, held = 0;
    for (size_t i = 0; i < count; i++) {
        double flow = chances[transitions[i].from] * transitions[i].rate;
        hits += transitions[i].mark == MARK_HIT ? flow : 0;
        misses += transitions[i].mark == MARK_MISS ? flow : 0;
    }
    for (size_t state = 0; state < process->states; state++)
        held += state % size ? chances[state] : 0;
    matrix_pool_free(&pool);
    *result = (struct cache_result){hits + misses, hits / (hits + misses), fmin(held, 1)};
    return solved && !isnan(result->hit_ratio);
}

static bool can_solve(const struct network *network, struct buffer *error)
{
    for (size_t i = 0; i < network->count; i++) {
        bool feeds[MAX_NODES];
        double states = find_feeders(network, i, feeds);
        if (states == 0)
            buffer_printf(error,
                          "source %s has fixed gaps, which are exact only before a line of caches",
                          network->nodes[i].name);
        else if (states > MAX_STATES)
            buffer_printf(error,
                          "cache %s and the nodes that feed it have %.15g states, past the limit "
                          "of %d",
                          network->nodes[i].name, states, MAX_STATES);
        else
            continue;
        return false;
    }
    return true;
}

bool arrivals_solve(const struct network *network, struct cache_result *results,
                    struct buffer *error)
{
    bool solved = can_solve(network, error);
    for (size_t i = 0; i < network->count && solved; i++) {
        const struct node *node = &network->nodes[i];
        if (node->kind == NODE_SOURCE)
            continue;
        struct process process = process_up_to(network, i);
        solved = !process.transitions.failed && measure(&process, node_states(node), &results[i]);
        if (!solved)
            buffer_printf(error, "cache %s: %s", node->name,
                          process.transitions.failed ? "out of memory"
                                                     : "the rates are too far apart to compute");
        buffer_free(&process.transitions);
    }
    return solved;
}
