#include "origin/parents.h"

#include "base/check.h"
#include "base/hash.h"

struct origin_config parents_config(const struct origin_config *origin)
{
    return (struct origin_config){
        .name = origin->name,
        .ca_file = origin->parent_ca_file,
        .connect_timeout = origin->connect_timeout,
        /* Longer than a parent with the same settings waits, so that a slow origin is not taken
         * for a dead parent, and asked again through the next. */
        .first_byte_timeout = origin->first_byte_timeout + origin->connect_timeout,
        .read_timeout = origin->read_timeout,
    };
}

uint64_t parent_score(const struct server *parent, uint64_t affinity)
{
    return hash_stable(parent->host, hash_mix(affinity));
}

/* The parent's is the last member of Cache-Status, and `detail` is its last parameter. */
static struct view own_detail(const struct fields *fields)
{
    struct view last = {0}, parameter = {0};
    for (size_t i = 0; i < fields->count; i++)
        if (view_equals_nocase(fields->items[i].name, VIEW("Cache-Status")))
            last = fields->items[i].value;
    while (last.len > 0)
        parameter = view_trim(view_split(&last, ';'));
    return view_equals(view_split(&parameter, '='), VIEW("detail")) ? parameter : VIEW("");
}

/* Not among them: a parent at its max_connections, since going round it would defeat the cap. */
const char *parent_refusal(const struct response *response)
{
    static const struct {
        int status;
        const char *detail;
        const char *cause;
    } refusals[] = {
        {403, "not-a-child", "the parent does not list this node among its children"},
        {421, "unknown-host", "the parent has no origin for this host"},
        {502, "origin-unreachable", "the parent cannot reach the origin"},
        {503, "no-memory", "the parent is out of memory"},
        {508, "loop", "the parent leads back to a node that the request has passed"},
    };
    for (size_t i = 0; i < COUNT_OF(refusals); i++)
        if (response->status == refusals[i].status &&
            view_equals(own_detail(&response->fields), view_of(refusals[i].detail)))
            return refusals[i].cause;
    return NULL;
}
