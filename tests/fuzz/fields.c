/* The values of fields, and the caching rules that read them. */
#include <math.h>

#include "http/date.h"
#include "http/range.h"
#include "rfc9111/conditional.h"
#include "rfc9111/key.h"
#include "rfc9111/storable.h"
#include "rfc9111/tags.h"
#include "rfc9111/validity.h"
#include "rfc9111/vary.h"
#include "targets.h"

static struct view ignored[] = {{"_g*", 3}};
static const struct key_settings key_rules = {
    .query_drop = {ignored, 1}, .query_sort = true, .ignore_cookies = {ignored, 1}};

static struct request take_request(struct view *input, struct field storage[FIELDS_MAX])
{
    struct request request = {.method_name = VIEW("GET"),
                              .host = VIEW("a"),
                              .target = VIEW("/"),
                              .version = 11,
                              .fields = {.items = storage, .capacity = FIELDS_MAX}};
    take_fields(input, &request.fields);
    return request;
}

static void check_block(struct buffer *block, struct fields *fields)
{
    if (block_parse(buffer_view(block), fields))
        check_fields(fields);
}

static void check_validity(const struct freshness *freshness, const struct request *request)
{
    CHECK(freshness->lifetime >= 0 && isfinite(freshness->lifetime));
    CHECK(freshness->initial_age >= 0 && isfinite(freshness->initial_age));
    struct request_directives directives = request_directives_of(request);
    for (enum validation mode = VALIDATION_RPM; mode <= VALIDATION_PR; mode++) {
        for (int later = 0; later < 100000; later = later * 30 + 1) {
            struct cache_settings settings = {
                .validation = mode, .valid_for = later % 2 * 60, .client_refresh = true};
            struct moment now = {freshness->received + later, FUZZ_NOW + later};
            struct validity validity = validity_check(freshness, &settings, &directives, now);
            CHECK(validity.age >= later - 1);
            /* No mode serves a response past the lifetime that its origin gave it. */
            if (validity.usability == USABLE_FRESH && (freshness->flags & FRESHNESS_STATED))
                CHECK((double)freshness->initial_age + later <= freshness->lifetime);
        }
    }
}

static void check_stored(const struct fetched *fetched)
{
    struct buffer stored = {0}, own = {0}, made = {0};
    struct field stored_storage[FIELDS_MAX + 1], storage[3 * FIELDS_MAX];
    struct fields fields = FIELDS_ON(stored_storage), other = FIELDS_ON(storage);
    storable_split_fields(fetched, &stored, &own);
    check_block(&stored, &fields);
    CHECK(!fields_has(&fields, FIELD_SET_COOKIE) && !fields_has(&fields, FIELD_CONNECTION));

    conditional_not_modified(fetched->request, 200, &fields, FUZZ_NOW);
    conditional_range_applies(fetched->request, &fields, FUZZ_NOW);
    conditional_confirms(&(struct response){304, fetched->request->fields, LENGTH_UNKNOWN}, &fields,
                         0);
    tags_include(buffer_view(&stored), (struct view_list){0}, VIEW("tag"));
    conditional_add_304_fields(&made, &fields);
    conditional_add_validators(&made, &fields, false);
    check_block(&made, &other);
    other = FIELDS_ON(storage);
    CHECK(conditional_merge(&other, &fields, &fetched->request->fields));
    check_fields(&other);
    buffer_free(&stored);
    buffer_free(&own);
    buffer_free(&made);
}

/* A response's fields, a blank line, and its request's. */
void fuzz_cache_control(struct view input)
{
    struct field response_storage[FIELDS_MAX], request_storage[FIELDS_MAX];
    struct response response = {200, FIELDS_ON(response_storage), LENGTH_UNKNOWN};
    take_fields(&input, &response.fields);
    struct request request = take_request(&input, request_storage);
    struct fetched fetched = {.request = &request,
                              .response = &response,
                              .key = VIEW("http://a/"),
                              .cache_name = VIEW("cache"),
                              .sent = 9,
                              .received = {10, FUZZ_NOW},
                              .cache = &(struct cache_settings){0},
                              .keys = &key_rules};
    struct freshness freshness;
    if (storable_judge(&fetched, &freshness) != REFUSAL_NONE)
        return;
    if (!fields_has(&response.fields, FIELD_CDN_CACHE_CONTROL))
        CHECK(!fields_list_has(&response.fields, FIELD_CACHE_CONTROL, VIEW("private")));
    check_validity(&freshness, &request);
    check_stored(&fetched);
}

static bool forwards_etag(const struct fields *fields)
{
    return fields_has(fields, FIELD_ETAG) &&
           !fields_list_has(fields, FIELD_CONNECTION, VIEW("ETag"));
}

/* A response's fields and two requests', with blank lines between. */
void fuzz_vary(struct view input)
{
    struct field storage[3][FIELDS_MAX];
    struct fields response = FIELDS_ON(storage[0]);
    take_fields(&input, &response);
    struct request first = take_request(&input, storage[1]);
    struct request second = take_request(&input, storage[2]);
    struct buffer a = {0}, b = {0};
    if (vary_add_variant(&a, &response, &first, &key_rules)) {
        bool same = vary_add_variant(&b, &response, &second, &key_rules) &&
                    view_equals(buffer_view(&a), buffer_view(&b));
        CHECK(vary_selects(buffer_view(&a), &first, &key_rules));
        CHECK(vary_selects(buffer_view(&a), &second, &key_rules) == same);
        /* ETag stands for any field that gets no special treatment. */
        if (same && fields_list_has(&response, FIELD_VARY, VIEW("ETag")))
            CHECK(forwards_etag(&first.fields) == forwards_etag(&second.fields));
    }
    buffer_free(&a);
    buffer_free(&b);
}

void fuzz_date(struct view input)
{
    int64_t seconds, again;
    if (!date_parse(input, FUZZ_NOW, &seconds))
        return;
    struct buffer written = {0};
    date_add(&written, seconds);
    CHECK(date_parse(buffer_view(&written), FUZZ_NOW, &again) && again == seconds);
    buffer_free(&written);
}

void fuzz_range(struct view input)
{
    static const uint64_t sizes[] = {0, 1, 1000, INT64_MAX};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        struct ranges ranges;
        if (range_select(input, sizes[i], &ranges) != RANGE_SATISFIED)
            continue;
        CHECK(ranges.count > 0 && ranges.count <= RANGES_MAX);
        uint64_t end = 0;
        for (size_t j = 0; j < ranges.count; j++) {
            struct range range = ranges.items[j];
            CHECK(range.first >= end && range.first < sizes[i]);
            CHECK(range.length > 0 && range.length <= sizes[i] - range.first);
            end = range.first + range.length;
        }
    }
}

/* Lines: a URL, and a reference to read there, as from Location. */
void fuzz_url(struct view input)
{
    struct url base, resolved;
    if (!url_parse(view_split(&input, '\n'), &base))
        return;
    CHECK(url_host_is_valid(base.host));
    struct buffer once = {0}, twice = {0};
    key_add_target(&once, base.target, &key_rules);
    key_add_target(&twice, buffer_view(&once), &key_rules);
    CHECK(
        view_equals(buffer_view(&once), buffer_view(&twice))); /* or a parent's key would differ */

    buffer_clear(&once);
    if (key_add_reference(&once, &base, input) && url_parse(buffer_view(&once), &resolved)) {
        buffer_clear(&twice);
        url_add_host(&twice, base.host, base.secure);
        CHECK(resolved.secure == base.secure && view_equals(resolved.host, buffer_view(&twice)));
    }
    buffer_free(&once);
    buffer_free(&twice);
}
