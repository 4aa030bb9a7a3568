#include "sim/input/row.h"

#include "base/check.h"
#include "base/hash.h"
#include "http/url.h"
#include "sim/input/values.h"

enum {
    NAME_SIZE_MAX = 40,
    HOST_SIZE_MAX = 260
};

/* Best first, as traces, nginx, Apache, Caddy, Traefik, Envoy and the CDNs call them. */
static const char *const names[COLUMN_COUNT] = {
    [COLUMN_TIME] = " msec timestamp ts time edgestarttimestamp timeiso8601 timelocal starttime"
                    " startutc datetime unixtime epoch seconds t clocktime ",
    [COLUMN_ID] = " requesturi target url requesturl clientrequesturi originaluri uri requestpath"
                  " path clientrequestpath urlpath csuristem objectid objid object obj key"
                  " contentid item id file name ",
    [COLUMN_SIZE] =
        " bodybytessent edgeresponsebodybytes responsebodysize responsebodybytes"
        " objectsize objsize size bytes sizebytes bytessent edgeresponsebytes"
        " downstreamcontentsize responsesize responsebytes scbytes contentlength length ",
    [COLUMN_TYPE] = " type class category ",
    [COLUMN_DATE] = " date ",
    [COLUMN_HOST] = " clientrequesthost requesthost xhostheader httphost vhost authority host"
                    " cshost servername domain ",
    [COLUMN_QUERY] = " csuriquery querystring query args ",
    [COLUMN_REQUEST] = " request requestline ",
    [COLUMN_METHOD] = " method requestmethod clientrequestmethod httpmethod csmethod verb ",
    [COLUMN_STATUS] = " status statuscode edgeresponsestatus downstreamstatus responsestatus"
                      " responsecode responsestatuscode httpstatus scstatus ",
    [COLUMN_CONTENT_TYPE] = " senthttpcontenttype edgeresponsecontenttype responsecontenttype"
                            " sccontenttype contenttype mimetype mime ",
};

static const struct {
    const char *suffix;
    double seconds;
} time_units[] = {{"ms", 1e-3}, {"us", 1e-6}, {"ns", 1e-9}, {"s", 1}, {"sec", 1}, {"seconds", 1}};

/* `word` is a name in lower-case letters and digits. */
static struct column_name look_up(struct view word)
{
    char key[NAME_SIZE_MAX + 3] = " ";
    memcpy(key + 1, word.data, word.len);
    key[word.len + 1] = ' ';
    for (enum column column = 0; column < COLUMN_COUNT; column++) {
        const char *place = strstr(names[column], key);
        if (place)
            return (struct column_name){.column = column, .rank = place - names[column]};
    }
    return (struct column_name){.column = COLUMN_COUNT};
}

struct column_name column_named(struct view name)
{
    char letters[NAME_SIZE_MAX];
    struct view word = {letters, 0};
    for (size_t i = 0; i < name.len && word.len < sizeof letters; i++) {
        char c = ascii_lower(name.data[i]);
        if ((c >= 'a' && c <= 'z') || (c >= '0' && c <= '9'))
            letters[word.len++] = c;
    }
    struct column_name found = look_up(word);
    for (size_t i = 0; i < COUNT_OF(time_units) && found.column == COLUMN_COUNT; i++) {
        struct view suffix = view_of(time_units[i].suffix);
        struct view stem = view_head(word, word.len > suffix.len ? word.len - suffix.len : 0);
        if (view_equals(view_skip(word, stem.len), suffix) && look_up(stem).column == COLUMN_TIME) {
            found = look_up(stem);
            found.time_unit = time_units[i].seconds;
        }
    }
    return found;
}

/* "GET /a b HTTP/1.0": old servers log spaces in the target, and HTTP/0.9 has no version. */
static void split_request(struct view request, struct view *method, struct view *target)
{
    *method = view_split(&request, ' ');
    const char *version = request.len > 0 ? memmem(request.data, request.len, " HTTP/", 6) : NULL;
    *target = view_trim(version ? view_head(request, (size_t)(version - request.data)) : request);
}

static const char *read_time(const struct row *row, double *time)
{
    struct view date = row->columns[COLUMN_DATE], clock = row->columns[COLUMN_TIME];
    if (!clock.data)
        clock = date;
    if (!clock.data)
        return "there is no time";
    const char *problem = parse_log_time(clock, time);
    char joined[64];
    if (!problem || date.len == 0 || date.len + 1 + clock.len > sizeof joined)
        return problem;
    memcpy(joined, date.data, date.len);
    joined[date.len] = ' ';
    memcpy(joined + date.len + 1, clock.data, clock.len);
    return parse_log_time((struct view){joined, date.len + 1 + clock.len}, time);
}

static uint64_t key_of(const struct log_entry *entry, struct view query)
{
    uint64_t key = 0;
    if (entry->host.len > 0) {
        char storage[HOST_SIZE_MAX];
        struct buffer host = buffer_on(storage, sizeof storage);
        buffer_add_lower(&host, view_head(entry->host, sizeof storage));
        key = hash_stable(buffer_view(&host), key);
    }
    if (query.len > 0 && !view_has(entry->target, '?'))
        key = hash_stable(query, key);
    return hash_stable(entry->target, key);
}

static const char *read_object(const struct row *row, struct log_entry *entry)
{
    if (entry->target.len == 0)
        return "there is no id or URL";
    struct url url;
    entry->host = row->columns[COLUMN_HOST];
    if (view_starts_with_nocase(entry->target, VIEW("h")) && url_parse(entry->target, &url)) {
        entry->host = url.host;
        entry->target = url.target;
    }
    entry->key = key_of(entry, row->columns[COLUMN_QUERY]);
    if (entry->not_modified)
        return NULL;
    if (row->columns[COLUMN_SIZE].len == 0)
        return "there is no size";
    return parse_log_size(row->columns[COLUMN_SIZE], &entry->size);
}

const char *row_interpret(const struct row *row, struct log_entry *entry)
{
    *entry = (struct log_entry){.target = row->columns[COLUMN_ID]};
    const char *problem = read_time(row, &entry->time);
    if (problem)
        return problem;

    uint64_t status = 200;
    struct view status_text = row->columns[COLUMN_STATUS];
    if (status_text.data && !view_to_u64(status_text, &status)) {
        if (!view_equals(status_text, VIEW("-")))
            return "the status is not a number";
        status = 0;
    }

    struct view method = row->columns[COLUMN_METHOD], request = row->columns[COLUMN_REQUEST];
    if (view_has(request, ' ') || (request.data && !method.data && !entry->target.data))
        split_request(request, &method, &entry->target);
    else if (!entry->target.data)
        entry->target = request;

    entry->not_modified = status == 304;
    entry->counted = (status == 200 || status == 304) &&
                     (!method.data || view_equals_nocase(method, VIEW("GET")));
    return entry->counted ? read_object(row, entry) : NULL;
}
