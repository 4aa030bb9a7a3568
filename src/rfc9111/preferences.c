#include "rfc9111/preferences.h"

#include "base/check.h"

enum {
    PREFERENCES_MAX = 32,
    FULL_WEIGHT = 1000
};

struct preference {
    struct view name;
    unsigned weight; /* in thousandths */
    size_t rank;
};

/* Any fixed order would do. This one is the browsers', so that their Accept-Encoding is already in
 * its normal form and a hit need not parse it. */
static size_t rank_of(struct view name)
{
    static const char *const usual[] = {"gzip", "deflate", "br", "zstd"};
    size_t rank = 0;
    while (rank < COUNT_OF(usual) && !view_equals_nocase(name, view_of(usual[rank])))
        rank++;
    return rank;
}

static bool read_weight(struct view text, unsigned *weight)
{
    if (!view_starts_with_nocase(text, VIEW("q=")) || text.len > sizeof "q=0.000" - 1)
        return false;
    struct view fraction = view_skip(text, 2), whole = view_split(&fraction, '.');
    uint64_t units, thousandths = 0;
    if (whole.len != 1 || !view_to_u64(whole, &units) ||
        (fraction.len > 0 && !view_to_u64(fraction, &thousandths)))
        return false;
    for (size_t digits = fraction.len; digits < 3; digits++)
        thousandths *= 10;
    *weight = (unsigned)(units * FULL_WEIGHT + thousandths);
    return *weight <= FULL_WEIGHT;
}

static bool read_preference(struct view member, struct preference *preference)
{
    bool weighted = view_has(member, ';');
    struct view name = view_trim(view_split(&member, ';'));
    *preference = (struct preference){name, FULL_WEIGHT, rank_of(name)};
    return is_token(name) && (!weighted || read_weight(view_trim(member), &preference->weight));
}

static bool precedes(const struct preference *a, const struct preference *b)
{
    if (a->weight != b->weight)
        return a->weight > b->weight;
    if (a->rank != b->rank)
        return a->rank < b->rank;
    return view_compare(a->name, b->name, true) < 0;
}

/* False if the name is there already. */
static bool insert_in_order(struct preference *sorted, size_t count, struct preference preference)
{
    for (size_t i = 0; i < count; i++)
        if (view_equals_nocase(sorted[i].name, preference.name))
            return false;
    for (; count > 0 && precedes(&preference, &sorted[count - 1]); count--)
        sorted[count] = sorted[count - 1];
    sorted[count] = preference;
    return true;
}

static void add_preference(struct buffer *out, const struct preference *preference)
{
    buffer_add_lower(out, preference->name);
    if (preference->weight == FULL_WEIGHT)
        return;
    buffer_add(out, VIEW(";q=0."));
    for (unsigned place = 100; place > 0; place /= 10)
        buffer_add_char(out, (char)('0' + preference->weight / place % 10));
}

bool preferences_add(struct buffer *out, const struct fields *request, enum field_id id)
{
    struct preference sorted[PREFERENCES_MAX], preference;
    size_t count = 0;
    struct members members = members_of(request, id);
    for (struct view member; members_next(&members, &member); count++)
        if (count == COUNT_OF(sorted) || !read_preference(member, &preference) ||
            !insert_in_order(sorted, count, preference))
            return false;
    for (size_t i = 0; i < count; i++) {
        if (i > 0)
            buffer_add(out, VIEW(", "));
        add_preference(out, &sorted[i]);
    }
    return true;
}
