#include "fleet/position.h"

#include <inttypes.h>
#include <stdio.h>

bool position_parse(struct view text, struct position *position)
{
    return view_to_u64(view_split(&text, '-'), &position->milliseconds) &&
           view_to_u64(text, &position->sequence);
}

struct position_text position_format(struct position position)
{
    struct position_text out;
    snprintf(out.text, sizeof out.text, "%" PRIu64 "-%" PRIu64, position.milliseconds,
             position.sequence);
    return out;
}

bool position_is_known(struct position position)
{
    return position_precedes((struct position){0}, position);
}

bool position_precedes(struct position a, struct position b)
{
    return a.milliseconds != b.milliseconds ? a.milliseconds < b.milliseconds
                                            : a.sequence < b.sequence;
}
