#include "proxy/deliver/outcome.h"

static void add_cache_status(struct buffer *out, const struct outcome *outcome, int status)
{
    if (outcome->hit) {
        buffer_add(out, VIEW("; hit"));
    } else if (outcome->forward) {
        buffer_add(out, VIEW("; fwd="));
        buffer_add(out, view_of(outcome->forward));
    }
    if (outcome->origin_status != 0 && outcome->origin_status != status) {
        buffer_add(out, VIEW("; fwd-status="));
        buffer_add_number(out, outcome->origin_status);
    }
    if (outcome->stored)
        buffer_add(out, VIEW("; stored"));
    if (outcome->collapsed)
        buffer_add(out, VIEW("; collapsed"));
    if (outcome->has_ttl) {
        buffer_add(out, VIEW("; ttl="));
        buffer_add_number(out, outcome->validity.ttl);
    }
    if (outcome->detail) {
        buffer_add(out, VIEW("; detail="));
        buffer_add(out, view_of(outcome->detail));
    }
}

void outcome_add_fields(struct buffer *block, const struct outcome *outcome, int status,
                        struct view server_name)
{
    if (outcome->has_age) {
        buffer_add(block, VIEW("Age: "));
        buffer_add_number(block, outcome->validity.age);
        buffer_add(block, VIEW("\r\n"));
    }
    buffer_add(block, VIEW("Via: 1.1 "));
    buffer_add(block, server_name);
    buffer_add(block, VIEW("\r\nCache-Status: "));
    buffer_add(block, server_name);
    add_cache_status(block, outcome, status);
    buffer_add(block, VIEW("\r\n"));
}
