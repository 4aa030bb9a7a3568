#include "sim/hit_counts.h"

#include "sim/memory.h"
#include "sim/output.h"

double hit_counts_ratio_between(const struct hit_counts *from, const struct hit_counts *to,
                                bool by_bytes)
{
    if (by_bytes)
        return ratio_of(to->bytes_hit - from->bytes_hit,
                        to->bytes_requested - from->bytes_requested);
    return ratio_of((double)(to->hits - from->hits), (double)(to->requests - from->requests));
}

double hit_counts_ratio(const struct hit_counts *counts, bool by_bytes)
{
    return hit_counts_ratio_between(&(struct hit_counts){0}, counts, by_bytes);
}

struct unit_text format_target(struct target target)
{
    struct unit_text out = {"-"};
    if (target.ratio > 0)
        snprintf(out.text, sizeof out.text, "%s %.6g%%", target.by_bytes ? "BHR" : "OHR",
                 100 * target.ratio);
    return out;
}

json_t *hit_counts_json(const struct hit_counts *counts)
{
    json_t *object = must_have(json_object());
    json_set_count(object, "requests", counts->requests);
    json_set_count(object, "hits", counts->hits);
    json_set_figure(object, "ohr", hit_counts_ratio(counts, false));
    json_set_figure(object, "bhr", hit_counts_ratio(counts, true));
    return object;
}
