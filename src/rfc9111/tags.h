/* Purge tags: Surrogate-Key (split at spaces) and Cache-Tag (split at commas). Pure. */
#ifndef TTLPROXY_RFC9111_TAGS_H
#define TTLPROXY_RFC9111_TAGS_H

#include "base/view.h"

/* Whether a block of response fields carries `tag`, byte for byte. */
bool tags_include(struct view block, struct view tag);

#endif
