#include "proxy/fetch/filter.h"

#include <stdlib.h>

#include "base/check.h"

/* A slice may come chunked, and then nothing else holds it to its length. */
struct slice_length {
    struct fetch_filter filter;
    uint64_t left;
};

static enum flow slice_length_write(struct fetch_filter *filter, struct view bytes)
{
    struct slice_length *slice = (struct slice_length *)filter;
    if (bytes.len > slice->left)
        return FLOW_MALFORMED;
    enum flow flow = filter->next->write(filter->next, bytes);
    if (flow == FLOW_TAKEN)
        slice->left -= bytes.len;
    return flow;
}

static enum flow slice_length_end(struct fetch_filter *filter)
{
    struct slice_length *slice = (struct slice_length *)filter;
    return slice->left > 0 ? FLOW_TRUNCATED : filter->next->end(filter->next);
}

static void slice_length_free(struct fetch_filter *filter)
{
    free(filter);
}

static bool slice_length_open(struct fetch_filter **chain, const struct backend_request *bereq,
                              struct response *response)
{
    if (!bereq->slice.manifest || response->body_length != LENGTH_UNKNOWN)
        return true;
    struct slice_length *slice = malloc(sizeof *slice);
    if (!slice)
        return false;
    *slice =
        (struct slice_length){{slice_length_write, slice_length_end, slice_length_free, *chain},
                              bereq->slice.span.length};
    *chain = &slice->filter;
    return true;
}

/* From the origin's side to the store's. */
static fetch_filter_open *const filters[] = {slice_length_open};

bool fetch_filters_open(struct fetch_filter **chain, const struct backend_request *bereq,
                        struct response *response)
{
    struct fetch_filter *last = *chain;
    for (size_t i = 0; i < COUNT_OF(filters); i++) {
        if (!filters[i](chain, bereq, response))
            return false;
        if (*chain != last)
            chain = &(*chain)->next;
    }
    return true;
}

void fetch_filters_free(struct fetch_filter *chain)
{
    for (struct fetch_filter *next; chain->next; chain = next) {
        next = chain->next;
        chain->free(chain);
    }
}
