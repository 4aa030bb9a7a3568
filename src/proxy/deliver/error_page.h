/* The operator's pages for errors. One takes an error's place on its way to a client, so the store
 * never sees it. Pure. */
#ifndef TTLPROXY_PROXY_DELIVER_ERROR_PAGE_H
#define TTLPROXY_PROXY_DELIVER_ERROR_PAGE_H

#include "config/config.h"

/* NULL if the origin has none for `status`. */
const struct error_page *error_page_find(const struct origin_config *origin, int status);

/* Adds those fields in `head` that are still true once the page has replaced the body. */
void error_page_add_kept_fields(struct buffer *block, struct view head);

#endif
