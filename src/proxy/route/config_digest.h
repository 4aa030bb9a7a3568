/* A digest of the settings that shape a response, which must be the same at the next start for it
 * to be used again. It is stored, so its value is part of the format. Pure. */
#ifndef TTLPROXY_PROXY_ROUTE_CONFIG_DIGEST_H
#define TTLPROXY_PROXY_ROUTE_CONFIG_DIGEST_H

#include "proxy/route/decision.h"

/* `settings` are those of the response's type. */
uint64_t config_digest_of(const struct config *config, const struct decision *decision,
                          const struct cache_settings *settings);

#endif
