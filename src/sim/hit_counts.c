#include "sim/hit_counts.h"

#include "sim/memory.h"
#include "sim/output.h"

double tally_ratio_between(const struct tally *from, const struct tally *to, bool by_bytes)
{
    if (by_bytes)
        return ratio_of(to->bytes_hit - from->bytes_hit,
                        to->bytes_requested - from->bytes_requested);
    return ratio_of((double)(to->hits - from->hits), (double)(to->requests - from->requests));
}

double tally_ratio(const struct tally *tally, bool by_bytes)
{
    return tally_ratio_between(&(struct tally){0}, tally, by_bytes);
}

json_t *tally_json(const struct tally *tally)
{
    json_t *object = must_have(json_object());
    json_set_count(object, "requests", tally->requests);
    json_set_count(object, "hits", tally->hits);
    json_set_figure(object, "ohr", tally_ratio(tally, false));
    json_set_figure(object, "bhr", tally_ratio(tally, true));
    return object;
}
