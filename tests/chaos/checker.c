#include "checker.h"

#include "wire.h"

/* A client that waited for another's fetch gets a response as old as the origin was slow. */
static const double longest_wait = 20;

/* Stamps are cut to microseconds, and a restart carries ages over by the wall clock. */
static const double clock_error = 0.25;

struct stamp {
    uint64_t id;
    double time;
    unsigned version;
};

static struct view got(const struct trial *trial, const char *name)
{
    return field_of(buffer_view(&trial->head), name);
}

static struct view asked(const struct trial *trial, const char *name)
{
    return field_of(buffer_view(&trial->fields), name);
}

static bool status_says(const struct trial *trial, const char *word)
{
    return mentions(got(trial, "Cache-Status"), word);
}

static struct stamp read_stamp(const struct trial *trial)
{
    struct view text = text_after(got(trial, "Cache-Control"), "stamp=");
    struct stamp stamp = {.id = take_number(&text)};
    stamp.time = (double)(take_number(&text) + 1) / 1e6;
    stamp.version = (unsigned)take_number(&text);
    return stamp;
}

static const char *check_identity(const struct trial *trial, struct identity identity)
{
    const struct kind *kind = trial->resource->kind;
    if (identity.resource != trial->resource->index || identity.secure != trial->secure)
        return "the response is for another URL";
    if (kind->flavoured && identity.flavour != trial->flavour)
        return "the response is another variant";
    bool for_anybody = shares_only_anonymous(kind) && identity.user == 0;
    if (kind->personal != BY_NOTHING && identity.user != trial->user && !for_anybody)
        return "the response is another client's";
    return NULL;
}

static const char *check_cookie(const struct trial *trial)
{
    struct view cookie = text_after(got(trial, "Set-Cookie"), "id=");
    bool caused_fetch = !status_says(trial, "; hit") && !status_says(trial, "collapsed") &&
                        !status_says(trial, "detail=origin-") && read_stamp(trial).id == trial->id;
    if (cookie.data && take_number(&cookie) != trial->id)
        return "the cookie is another client's";
    if (!cookie.data && caused_fetch && trial->resource->kind->sets_cookie)
        return "the client's own cookie was lost";
    return NULL;
}

/* How stale the response may be. The proxy's word that the origin failed is taken only for the
 * origin that does fail. */
static double leave_of(const struct trial *trial)
{
    const struct kind *kind = trial->resource->kind;
    bool troubled = trial->resource->shaky && status_says(trial, "detail=origin-");
    return troubled && kind->troubled > kind->refreshing ? kind->troubled : kind->refreshing;
}

static const char *check_reuse(const struct trial *trial, struct identity identity, double made)
{
    const struct kind *kind = trial->resource->kind;
    if (kind->lifetime == 0 || (shares_only_anonymous(kind) && identity.user != 0))
        return "a response that answers one request only was used again";
    if (made < trial->purged)
        return "the response is from before a purge";
    double leave = leave_of(trial);
    /* Even what outlives this test can stand in for a failing origin, once it is marked stale. */
    bool covers =
        kind->lifetime > 1 && trial->resource->shaky && status_says(trial, "detail=origin-");
    if (made < trial->softly_purged && leave == 0 && !covers)
        return "the response is from before a soft purge";
    if (status_says(trial, "collapsed"))
        leave += longest_wait;
    if (trial->sent - made > kind->lifetime + leave + clock_error)
        return "the response is stale without leave";
    return NULL;
}

/* Takes as much of the span off `body` as is there; false if a byte is wrong. */
static bool take_span(struct view *body, struct identity identity, size_t first, size_t length)
{
    struct view bytes = view_head(*body, length);
    *body = view_skip(*body, bytes.len);
    return identity_has_bytes(identity, first, bytes);
}

/* Takes the next range that the body has any of off a Range value, as a Content-Range value. */
static bool take_range(struct view *ranges, size_t size, size_t *first, size_t *last,
                       struct text *text)
{
    if (ranges->len == 0)
        return false;
    bool suffix = ranges->data[0] == '-';
    *first = take_number(ranges);
    *last = take_number(ranges);
    if (suffix)
        *first = *last < size ? size - *last : 0;
    if (suffix || *last >= size)
        *last = size - 1;
    snprintf(text->text, sizeof text->text, "bytes %zu-%zu/%zu", *first, *last, size);
    return *first < size;
}

/* Clients ask for ranges in rising order and apart, so the parts must be just those. */
static const char *check_parts(const struct trial *trial, struct identity identity)
{
    struct view ranges = text_after(asked(trial, "range"), "bytes="),
                body = buffer_view(&trial->body);
    struct view condition = asked(trial, "if-range");
    bool multipart = mentions(got(trial, "Content-Type"), "multipart/byteranges");
    if (ranges.len == 0 || (condition.len > 0 && !view_equals(condition, got(trial, "ETag"))))
        return "a part was sent where the whole was due";
    if (multipart && trial->ending != WHOLE)
        return NULL;

    size_t size = identity_size(identity), first, last;
    for (struct text range; take_range(&ranges, size, &first, &last, &range);) {
        struct view head = multipart ? body : buffer_view(&trial->head);
        if (!view_equals(field_of(head, "Content-Range"), view_of(range.text)))
            return "the part is not the one asked for";
        if (multipart)
            body = text_after(body, "\r\n\r\n");
        if (trial->ending == WHOLE && body.len < last + 1 - first)
            return "a cut body passed for a whole one";
        if (!take_span(&body, identity, first, last + 1 - first))
            return "the body has wrong bytes";
    }
    return multipart || body.len == 0 ? NULL : "the body has wrong bytes";
}

static const char *check_content(const struct trial *trial, struct identity identity)
{
    if (trial->status == 304)
        return view_equals(asked(trial, "if-none-match"), got(trial, "ETag"))
                   ? NULL
                   : "a 304 went to a client without that version";
    if (trial->status == 206)
        return check_parts(trial, identity);

    size_t size = identity_size(identity);
    struct view body = buffer_view(&trial->body), length = got(trial, "Content-Length");
    if (trial->ending == WHOLE && !is_method(trial, "HEAD") && body.len < size)
        return "a cut body passed for a whole one";
    if (length.len > 0 && take_number(&length) != size)
        return "the length is wrong";
    return take_span(&body, identity, 0, size) && body.len == 0 ? NULL : "the body has wrong bytes";
}

static const char *check_representation(const struct trial *trial)
{
    struct identity identity;
    struct stamp stamp = read_stamp(trial);
    if (!identity_parse(got(trial, "ETag"), &identity) || stamp.version != identity.version)
        return "the fields are not those of one version";
    const char *violation = check_identity(trial, identity);
    if (!violation)
        violation = check_cookie(trial);
    if (!violation && stamp.id != trial->id)
        violation = check_reuse(trial, identity, stamp.time);
    return violation ? violation : check_content(trial, identity);
}

static const char *check_unsatisfiable(const struct trial *trial)
{
    struct view ranges = text_after(asked(trial, "range"), "bytes=");
    struct view size = text_after(got(trial, "Content-Range"), "bytes */");
    size_t first, last;
    struct text range;
    if (ranges.len == 0 || size.len == 0 ||
        take_range(&ranges, take_number(&size), &first, &last, &range))
        return "a range that fits was refused";
    return NULL;
}

/* A body that is fetched in slices must be cut once the origin has no more of its version. */
static bool was_overtaken(const struct trial *trial)
{
    struct identity identity;
    return identity_parse(got(trial, "ETag"), &identity) &&
           identity_size(identity) > SLICED_ABOVE &&
           (identity.version != trial->resource->version ||
            (shares_only_anonymous(trial->resource->kind) && identity.user != trial->user));
}

static const char *check_answer(const struct trial *trial, bool may_fail)
{
    if (trial->closed && trial->status != 0)
        return trial->status == 403 ? NULL : "a spelling of a path dodged a rule";
    switch (trial->status) {
    case 0:
        return NULL;
    case 200:
    case 206:
    case 304:
        return check_representation(trial);
    case 204:
        return is_method(trial, "POST") ? NULL : "the status is not one that the origin gave";
    case 416:
        return check_unsatisfiable(trial);
    case 502:
    case 503:
    case 504:
        return may_fail ? NULL : "the request failed although its origin is well";
    default:
        return "the status is not one that the origin gave";
    }
}

const char *check_trial(const struct trial *trial, bool interrupted)
{
    bool may_fail = trial->resource->shaky || interrupted;
    const char *violation = check_answer(trial, may_fail);
    if (violation)
        return violation;
    if (trial->ending == CUT && !may_fail && !was_overtaken(trial))
        return "the response was cut off although its origin is well";
    return trial->ending == HUNG ? "the response never came" : NULL;
}
