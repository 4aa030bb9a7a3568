#include "world.h"

#include <stdio.h>
#include <sys/param.h>
#include <unistd.h>

#include "base/check.h"

enum {
    BLOCK_WORDS = 512
};

uint64_t seed = 1;
struct resource resources[RESOURCES];

const char *const directories[DIRECTORIES] = {"plain", "steered", "brief", "rpr",
                                              "pr",    "keyed",   "moving"};

/* Where a kind leaves it to the type, the proxy's default of a minute covers a failing origin. */
static const struct kind kinds[] = {
    {"max-age=3600", .lifetime = 3600},
    {"s-maxage=3600, max-age=0", .lifetime = 3600},
    {"max-age=3600", "X-Flavour", .lifetime = 3600, .flavoured = true},
    {"max-age=3600", "Cookie, X-Flavour", .lifetime = 3600, .personal = BY_COOKIE,
     .flavoured = true},
    {"max-age=3600", .lifetime = 3600, .personal = BY_AUTHORIZATION},
    {"max-age=3600, public", .lifetime = 3600, .sets_cookie = true},
    {"max-age=1", .lifetime = 1, .troubled = 60},
    {"max-age=1, public", "X-Flavour", .lifetime = 1, .troubled = 60, .flavoured = true,
     .sets_cookie = true},
    {"max-age=1, must-revalidate", .lifetime = 1},
    {"s-maxage=1, stale-if-error=2", .lifetime = 1, .troubled = 2},
    {"s-maxage=1, stale-while-revalidate=2", .lifetime = 1, .refreshing = 2},
    {"max-age=1, stale-while-revalidate=1", "X-Flavour", .lifetime = 1, .refreshing = 1,
     .troubled = 60, .flavoured = true},
    /* Its lifetime is a type's valid_for, or ten of those under RpR. */
    {"nothing-stated", .lifetime = 100, .troubled = 60, .personal = BY_COOKIE},
    {"max-age=3600, no-cache", .personal = BY_COOKIE},
    {"max-age=3600, private", .personal = BY_COOKIE},
    {"max-age=3600, no-store", .personal = BY_NOTHING},
    {"max-age=3600", .sets_cookie = true},
    {"max-age=3600", .lifetime = 3600, .personal = BY_COOKIE, .ruled = ".cookie"},
    {"max-age=3600", .lifetime = 3600, .flavoured = true, .ruled = ".header"},
    {"max-age=3600", .lifetime = 3600, .personal = BY_ADDRESS, .ruled = ".address"},
    {"max-age=1, stale-while-revalidate=1", .lifetime = 1, .refreshing = 1, .troubled = 60,
     .personal = BY_COOKIE, .flavoured = true, .ruled = ".cookie.header"},
};

void world_start(void)
{
    for (unsigned index = 0; index < RESOURCES; index++) {
        struct resource *resource = &resources[index];
        struct random by_path = {hash_mix(seed) + index / 2};
        resource->index = index;
        resource->shaky = index % 2;
        resource->directory = random_below(&by_path, DIRECTORIES);
        resource->group = random_below(&by_path, GROUPS);
        resource->tag = random_below(&by_path, TAGS);
        /* Every kind is among the popular resources, whatever the seed. */
        resource->kind = &kinds[(index / 2 + seed) % COUNT_OF(kinds)];
        snprintf(resource->path, sizeof resource->path, "/%s/%u/%u%s",
                 directories[resource->directory], resource->group, index / 2,
                 resource->kind->ruled ? resource->kind->ruled : "");
    }
}

const char *host_of(const struct resource *resource)
{
    return resource->shaky ? "shaky.test" : "steady.test";
}

struct resource *pick_resource(struct random *random, bool shaky)
{
    for (;;) {
        uint64_t among = one_in(random, 12) ? RESOURCES / 2 : one_in(random, 4) ? 128 : 32;
        struct resource *resource = &resources[2 * random_below(random, among) + shaky];
        const struct kind *kind = resource->kind;
        /* A fetch costs as much as ten hits, so what always needs one is asked for less often. */
        if ((kind->lifetime > 0 && !shares_only_anonymous(kind)) || one_in(random, 5))
            return resource;
    }
}

void raise_to(_Atomic double *time, double later)
{
    double seen = *time;
    while (seen < later && !atomic_compare_exchange_weak(time, &seen, later))
        continue;
}

struct text identity_tag(struct identity identity)
{
    struct text tag;
    snprintf(tag.text, sizeof tag.text, "\"%u-%u-%u-%u-%u\"", identity.resource, identity.secure,
             identity.flavour, identity.user, identity.version);
    return tag;
}

bool identity_parse(struct view tag, struct identity *identity)
{
    unsigned *parts[] = {&identity->resource, &identity->secure, &identity->flavour,
                         &identity->user, &identity->version};
    view_split(&tag, '"');
    tag = view_split(&tag, '"');
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        uint64_t number;
        if (!view_to_u64(view_split(&tag, '-'), &number))
            return false;
        *parts[i] = (unsigned)number;
    }
    return true;
}

static uint64_t identity_hash(struct identity identity)
{
    uint64_t variant = (identity.user * 16 + identity.flavour) * 2 + identity.secure;
    return hash_mix(hash_mix(hash_mix(seed + identity.resource) + variant) + identity.version);
}

/* Most are small. The rare resources that are large have some versions past every limit. */
size_t identity_size(struct identity identity)
{
    struct random by_resource = {hash_mix(seed) ^ hash_mix(identity.resource)};
    struct random random = {identity_hash(identity)};
    bool large = identity.resource >= 64 && one_in(&by_resource, 12);
    unsigned bits = large ? 14 + random_below(&random, 8) : random_below(&random, 15);
    return random_below(&random, (uint64_t)1 << bits);
}

/* At most `length` bytes of a body, from `at` on. */
static struct view make_block(uint64_t words[BLOCK_WORDS], uint64_t base, size_t at, size_t length)
{
    size_t count = MIN(howmany(at % 8 + length, 8), BLOCK_WORDS);
    for (size_t i = 0; i < count; i++)
        words[i] = hash_mix(base + at / 8 + i);
    return view_head(view_skip((struct view){(char *)words, count * 8}, at % 8), length);
}

void identity_add_body(struct buffer *out, struct identity identity, size_t first, size_t length)
{
    uint64_t base = identity_hash(identity), words[BLOCK_WORDS];
    for (size_t done = 0; done < length;) {
        struct view block = make_block(words, base, first + done, length - done);
        buffer_add(out, block);
        done += block.len;
    }
}

bool identity_has_bytes(struct identity identity, size_t first, struct view bytes)
{
    uint64_t base = identity_hash(identity), words[BLOCK_WORDS];
    while (bytes.len > 0) {
        struct view block = make_block(words, base, first, bytes.len);
        if (!view_starts_with(bytes, block))
            return false;
        bytes = view_skip(bytes, block.len);
        first += block.len;
    }
    return true;
}

void pause_for(double seconds)
{
    usleep((useconds_t)(seconds * 1e6));
}
