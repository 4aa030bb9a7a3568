/* Accept-Encoding and Accept-Language: lists of names with weights (RFC 9110 §12.4.2), in which
 * case, spacing and order mean nothing. Pure. */
#ifndef TTLPROXY_RFC9111_PREFERENCES_H
#define TTLPROXY_RFC9111_PREFERENCES_H

#include "http/fields.h"

/* Adds the one spelling that all equivalent values of the field share. False, with nothing added,
 * if the list is malformed, names something twice or is very long: origins read those any way. */
bool preferences_add(struct buffer *out, const struct fields *request, enum field_id id);

#endif
