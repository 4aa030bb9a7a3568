/* The delivery filter that makes a 206 or a 416. For several ranges it wraps the body, which must
 * be a source, in multipart/byteranges. */
#ifndef TTLPROXY_PROXY_DELIVER_RANGES_H
#define TTLPROXY_PROXY_DELIVER_RANGES_H

#include "proxy/deliver/filter.h"

delivery_filter ranges_filter;

#endif
