/* http and https URLs. Views point into the text given. Any thread. */
#ifndef TTLPROXY_HTTP_URL_H
#define TTLPROXY_HTTP_URL_H

#include "base/buffer.h"

struct url {
    bool secure;
    struct view host;   /* with any port */
    struct view target; /* path and query, without a fragment; may be empty or start with "?" */
};

static inline struct view url_scheme_prefix(bool secure)
{
    return secure ? VIEW("https://") : VIEW("http://");
}

/* False unless `text` is an absolute http or https URL with a valid host and no user name. */
bool url_parse(struct view text, struct url *url);

/* Whether `host` is a name or an address, with an optional port, and nothing else. */
bool url_host_is_valid(struct view host);

/* Returns the name or address, and leaves the port's digits, if any, in `port`. */
struct view url_split_port(struct view host, struct view *port);

struct view url_without_default_port(struct view host, bool secure);

/* Adds `host` in lower case, without the scheme's default port. */
void url_add_host(struct buffer *out, struct view host, bool secure);

/* Adds the absolute URL that `reference` means when read at `base` (RFC 3986 §5.2). */
void url_resolve(struct buffer *out, const struct url *base, struct view reference);

/* The target without its query. */
struct view url_path(struct view target);

/* False, with `byte` as it was, unless `text` starts with %XX. */
bool url_read_escape(struct view text, char *byte);

/* Adds `text` with each %XX decoded, once; "+" stays. False if an escape is malformed. */
bool url_decode(struct buffer *out, struct view text);

#endif
