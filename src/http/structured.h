/* Dictionaries in structured fields (RFC 8941). Views point into the text given. Any thread. */
#ifndef TTLPROXY_HTTP_STRUCTURED_H
#define TTLPROXY_HTTP_STRUCTURED_H

#include "base/view.h"

enum item_kind {
    ITEM_TRUE,
    ITEM_INTEGER,
    ITEM_STRING,
    ITEM_OTHER, /* well formed, but of no use to a cache */
};

/* Its parameters are checked and left out. */
struct dictionary_member {
    struct view key;
    enum item_kind kind;
    struct view text; /* an integer's sign and digits, or what stands between a string's quotes */
};

/* Takes the next member, and the comma after it, off a trimmed line. False if either is malformed,
 * and then the whole field is void. Of two members with one key, the last counts. */
bool dictionary_next(struct view *rest, struct dictionary_member *member);

#endif
