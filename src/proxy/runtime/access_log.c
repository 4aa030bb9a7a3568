#include "proxy/runtime/access_log.h"

#include <fcntl.h>
#include <time.h>
#include <unistd.h>

enum {
    BATCH_SIZE = 32 * 1024
};

int access_log_open(const char *path)
{
    if (strcmp(path, "-") == 0)
        return fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
    /* O_NONBLOCK refuses a pipe that nobody reads, rather than wait for a reader. */
    return open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC | O_NONBLOCK, 0640);
}

/* Bytes past ASCII are read as Latin-1, so that any bytes at all make valid JSON. */
static void add_json_text(struct buffer *out, const char *name, struct view text)
{
    buffer_add(out, view_of(name));
    buffer_add_char(out, '"');
    for (size_t i = 0; i < text.len; i++) {
        unsigned char c = (unsigned char)text.data[i];
        if (c < ' ' || c > '~' || c == '"' || c == '\\')
            buffer_printf(out, "\\u%04x", c);
        else
            buffer_add_char(out, (char)c);
    }
    buffer_add_char(out, '"');
}

static void add_or_dash(struct buffer *out, const char *before, struct view text)
{
    buffer_add(out, view_of(before));
    buffer_add_escaped(out, text.len > 0 ? text : VIEW("-"));
}

/* Adds a point, and the digits of `number` below `unit`, a power of ten. */
static void add_fraction(struct buffer *out, int64_t number, int64_t unit)
{
    size_t point = out->len;
    buffer_add_number(out, unit + number % unit);
    if (!out->failed)
        out->data[point] = '.';
}

static void add_time(struct buffer *out, enum access_log_format format, double now)
{
    static _Thread_local struct {
        time_t second;
        char texts[2][32];
    } latest;
    time_t second = (time_t)now;
    if (second != latest.second) {
        struct tm parts;
        gmtime_r(&second, &parts);
        strftime(latest.texts[ACCESS_LOG_COMBINED], 32, "%d/%b/%Y:%H:%M:%S +0000", &parts);
        strftime(latest.texts[ACCESS_LOG_JSON], 32, "%Y-%m-%dT%H:%M:%S", &parts);
        latest.second = second;
    }
    buffer_add(out, view_of(latest.texts[format]));
    if (format == ACCESS_LOG_JSON)
        add_fraction(out, (int64_t)(now * 1000), 1000);
}

static struct view protocol_of(const struct request *request)
{
    return request->version == 20   ? VIEW("HTTP/2.0")
           : request->version == 11 ? VIEW("HTTP/1.1")
           : request->version == 10 ? VIEW("HTTP/1.0")
                                    : VIEW("");
}

static void begin_combined(struct access_entry *entry, const struct request *request,
                           const char *client, double now)
{
    struct buffer *out = &entry->text;
    buffer_add(out, view_of(client));
    buffer_add(out, VIEW(" - - ["));
    add_time(out, entry->format, now);
    add_or_dash(out, "] \"", request->method_name);
    if (request->method_name.len > 0) {
        add_or_dash(out, " ", request->target);
        add_or_dash(out, " ", protocol_of(request));
    }
    buffer_add(out, VIEW("\" "));
    entry->gap = out->len;
    add_or_dash(out, " \"", fields_get(&request->fields, FIELD_REFERER));
    add_or_dash(out, "\" \"", fields_get(&request->fields, FIELD_USER_AGENT));
    add_or_dash(out, "\" host=", request->host);
}

static void begin_json(struct access_entry *entry, const struct request *request,
                       const char *client, double now)
{
    struct buffer *out = &entry->text;
    buffer_add(out, VIEW("{\"time\":\""));
    add_time(out, entry->format, now);
    add_json_text(out, "Z\",\"client\":", view_of(client));
    add_json_text(out, ",\"host\":", request->host);
    add_json_text(out, ",\"method\":", request->method_name);
    add_json_text(out, ",\"target\":", request->target);
    add_json_text(out, ",\"protocol\":", protocol_of(request));
    buffer_add(out, VIEW(",\"status\":"));
    entry->gap = out->len;
    add_json_text(out, ",\"referer\":", fields_get(&request->fields, FIELD_REFERER));
    add_json_text(out, ",\"user_agent\":", fields_get(&request->fields, FIELD_USER_AGENT));
}

void access_entry_begin(struct access_entry *entry, enum access_log_format format,
                        const struct request *request, const char *client, double now)
{
    static const struct request unread = {0};
    entry->format = format;
    if (format == ACCESS_LOG_JSON)
        begin_json(entry, request ? request : &unread, client, now);
    else
        begin_combined(entry, request ? request : &unread, client, now);
}

void access_log_add(struct access_log_batch *batch, const struct access_entry *entry,
                    const struct access_outcome *outcome)
{
    if (entry->text.failed)
        return;
    struct buffer *out = &batch->lines;
    size_t start = out->len;
    bool json = entry->format == ACCESS_LOG_JSON;
    buffer_add(out, view_head(buffer_view(&entry->text), entry->gap));
    buffer_add_number(out, outcome->status);
    buffer_add(out, json ? VIEW(",\"bytes\":") : VIEW(" "));
    buffer_add_number(out, (int64_t)outcome->bytes);
    buffer_add(out, view_skip(buffer_view(&entry->text), entry->gap));
    if (json) {
        add_json_text(out, ",\"type\":", view_of(outcome->type));
        add_json_text(out, ",\"cache\":", view_of(outcome->cache));
    } else {
        add_or_dash(out, " type=", view_of(outcome->type));
        add_or_dash(out, " cache=", view_of(outcome->cache));
    }
    int64_t microseconds = (int64_t)(outcome->seconds * 1e6);
    buffer_add(out, json ? VIEW(",\"duration_seconds\":") : VIEW(" duration="));
    buffer_add_number(out, microseconds / 1000000);
    add_fraction(out, microseconds, 1000000);
    buffer_add(out, json ? VIEW("}\n") : VIEW("\n"));

    if (out->failed)
        out->len = start;
    if (out->failed || out->len >= BATCH_SIZE)
        access_log_flush(batch);
}

void access_log_flush(struct access_log_batch *batch)
{
    if (batch->sink && batch->lines.len > 0)
        sink_write(batch->sink, buffer_view(&batch->lines));
    buffer_clear(&batch->lines);
}
