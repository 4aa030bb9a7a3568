/* One certificate with its chain and key, and the names that it stands for. It never changes once
 * loaded, so any thread may use it. */
#ifndef TTLPROXY_FRONTEND_CERTIFICATE_H
#define TTLPROXY_FRONTEND_CERTIFICATE_H

#include <openssl/x509.h>

#include "config/config.h"

struct certificate {
    X509 *leaf;
    STACK_OF(X509) * chain;
    EVP_PKEY *key;
    struct buffer names; /* separated by spaces */
};

/* Fills a zeroed `certificate`, which needs releasing either way. False after adding a line with
 * the cause to `errors`. One that is out of date is loaded, with a warning in the log. */
bool certificate_load(struct certificate *certificate, const struct tls_config *config,
                      struct buffer *errors);
void certificate_release(struct certificate *certificate);

/* Whether it lists `host` itself or, with `by_wildcard`, a wildcard for the first label of it. */
bool certificate_names(const struct certificate *certificate, struct view host, bool by_wildcard);

bool certificate_is_current(const struct certificate *certificate);

/* Adds a line to `errors` that names the section and the file. Always false. */
bool certificate_complain(struct buffer *errors, const struct tls_config *config, const char *path,
                          const char *problem);

#endif
