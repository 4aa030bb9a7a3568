/* The delivery filter that makes a 304. */
#ifndef TTLPROXY_PROXY_DELIVER_NOT_MODIFIED_H
#define TTLPROXY_PROXY_DELIVER_NOT_MODIFIED_H

#include "proxy/deliver/filter.h"

delivery_filter not_modified_filter;

#endif
