#include "admin/answer.h"

#include <event2/buffer.h>
#include <stdlib.h>

#include "http/message.h"

void answer_text(struct evhttp_request *request, int status, const char *content_type,
                 struct view body)
{
    struct evkeyvalq *fields = evhttp_request_get_output_headers(request);
    evhttp_add_header(fields, "Content-Type", content_type);
    evhttp_add_header(fields, "Cache-Control", "no-store");
    evhttp_add_header(fields, "X-Content-Type-Options", "nosniff");
    if (evhttp_request_get_command(request) != EVHTTP_REQ_HEAD && body.len > 0 &&
        evbuffer_add(evhttp_request_get_output_buffer(request), body.data, body.len) != 0)
        status = 503;
    evhttp_send_reply(request, status, NULL, NULL);
}

static int add_text(const char *text, size_t size, void *context)
{
    buffer_add(context, (struct view){text, size});
    return 0;
}

void answer_json(struct evhttp_request *request, int status, json_t *value)
{
    struct buffer text = {0};
    bool made = value && json_dump_callback(value, add_text, &text, JSON_REAL_PRECISION(12)) == 0;
    buffer_add_char(&text, '\n');
    if (made && !text.failed)
        answer_text(request, status, "application/json", buffer_view(&text));
    else
        answer_text(request, 503, "application/json", VIEW("{\"error\": \"out of memory\"}\n"));
    buffer_free(&text);
    json_decref(value);
}

void answer_error(struct evhttp_request *request, int status, struct view cause)
{
    json_t *text = json_stringn(cause.data, cause.len);
    if (!text) {
        struct buffer escaped = {0};
        buffer_add_escaped(&escaped, cause);
        text = json_string(buffer_text(&escaped));
        buffer_free(&escaped);
    }
    answer_json(request, status, json_pack("{s:o}", "error", text));
}
