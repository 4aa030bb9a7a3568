#include "admin/query.h"

#include "http/url.h"

static const char *take(struct view pair, struct parameter *parameters, size_t count)
{
    struct view name = view_split(&pair, '=');
    for (struct parameter *parameter = parameters; parameter < parameters + count; parameter++) {
        if (!view_equals(name, view_of(parameter->name)))
            continue;
        if (parameter->given && !parameter->repeats)
            return "a parameter is given twice";
        if (parameter->given)
            buffer_add_char(&parameter->value, '\n');
        parameter->given = true;
        if (!url_decode(&parameter->value, pair))
            return "a % is not followed by two hexadecimal digits; write a % itself as %25";
        return parameter->value.failed ? "out of memory" : NULL;
    }
    return "this route has no such parameter; inside a value, write & as %26";
}

const char *query_parse(struct view query, struct parameter *parameters, size_t count)
{
    const char *problem = NULL;
    while (query.len > 0 && !problem) {
        struct view pair = view_split(&query, '&');
        if (pair.len > 0)
            problem = take(pair, parameters, count);
    }
    return problem;
}

void query_free(struct parameter *parameters, size_t count)
{
    for (size_t i = 0; i < count; i++)
        buffer_free(&parameters[i].value);
}
