/* Variables, written ${name}, in the values of fields and in redirects. Pure. */
#ifndef TTLPROXY_HTTP_VARIABLES_H
#define TTLPROXY_HTTP_VARIABLES_H

#include "base/buffer.h"

enum variable {
    VARIABLE_CLIENT_ADDRESS,
    VARIABLE_SCHEME,
    VARIABLE_HOST,
    VARIABLE_PATH,
    VARIABLE_QUERY, /* with its "?", or empty, so that ${path}${query} is the whole target */
    VARIABLE_REQUEST_ID,
    VARIABLE_COUNT
};

#define VARIABLE_BIT(variable) (1U << (variable))

/* For messages. */
#define VARIABLE_NAMES "${client_address}, ${scheme}, ${host}, ${path}, ${query} and ${request_id}"

/* Takes the text up to the next variable off `rest`, and that variable, which is VARIABLE_COUNT if
 * there is none. An unknown name is text. */
struct view variables_next(struct view *rest, enum variable *variable);

/* The VARIABLE_BIT of each that `text` has. */
unsigned variables_in(struct view text);

/* Finds what looks like a variable and is none: an unknown or unclosed ${name}, or a $name that is
 * ours or nginx's. `meant` is then the right spelling, such as "${client_address}", or NULL. */
bool variables_find_mistake(struct view text, struct view *mistake, const char **meant);

#endif
