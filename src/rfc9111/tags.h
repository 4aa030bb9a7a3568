/* Purge tags, which a response names in its tag fields: the well-known ones, and `extra` ones that
 * its origin is configured with. A set of tags is a text of one to a line, in order. Pure. */
#ifndef TTLPROXY_RFC9111_TAGS_H
#define TTLPROXY_RFC9111_TAGS_H

#include "base/buffer.h"

bool tags_is_field(struct view name, struct view_list extra);

/* Takes the next tag off a list in which any of `separators` parts them. False at the end. */
bool tags_next(struct view *list, const char *separators, struct view *tag);

/* Adds the set of the tags in `lines`. Without memory, `set` fails. */
void tags_add_set(struct buffer *set, struct view lines);

/* Whether a block of response fields carries any tag of `set`, byte for byte. */
bool tags_include(struct view block, struct view_list extra, struct view set);

#endif
