#include "proxy/route/purge_match.h"

#include "base/check.h"
#include "proxy/route/cache_key.h"
#include "rfc9111/tags.h"

bool purge_match_covers_type(const struct purge_match *match, uint16_t type)
{
    return type == match->type || match->section_slots[type] == match->type;
}

bool purge_match_covers(const struct purge_match *match, const struct object_meta *meta,
                        struct view_list tag_headers)
{
    if (match->kind == PURGE_EVERYTHING)
        return true;
    if (match->kind == PURGE_PREFIX)
        return view_starts_with(cache_key_without_scheme(meta->key), match->text);
    if (match->kind == PURGE_TAG)
        return tags_include(meta->head, tag_headers, match->text);
    CHECK(match->kind == PURGE_TYPE);
    return purge_match_covers_type(match, meta->type);
}
