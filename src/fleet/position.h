/* A place in a Redis stream: an entry's ID. Zero is no place. Pure. */
#ifndef TTLPROXY_FLEET_POSITION_H
#define TTLPROXY_FLEET_POSITION_H

#include "base/view.h"

struct position {
    uint64_t milliseconds;
    uint64_t sequence;
};

struct position_text {
    char text[2 * sizeof "18446744073709551615"];
};

bool position_parse(struct view text, struct position *position);
struct position_text position_format(struct position position);

bool position_is_known(struct position position);
bool position_precedes(struct position a, struct position b);

#endif
