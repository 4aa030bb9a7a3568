/* Moves stored objects to the types that now match them, in the background. Control thread. */
#ifndef TTLPROXY_PROXY_RETYPE_H
#define TTLPROXY_PROXY_RETYPE_H

struct proxy;

/* After the types may have changed. Without memory, objects stay where they are until refetched. */
void retype_start(struct proxy *proxy);

#endif
