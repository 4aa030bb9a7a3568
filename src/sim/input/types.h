/* Which type a request belongs to: one of a configuration's, or else as the trace labels it. One
 * thread. */
#ifndef TTLPROXY_SIM_INPUT_TYPES_H
#define TTLPROXY_SIM_INPUT_TYPES_H

#include "config/config.h"
#include "sim/input/row.h"

/* Without a configuration, labels are numbered as they appear, and those past CONFIG_TYPES_MAX go
 * with the unlabelled, as "default". A section with per_origin makes a type for each origin, such
 * as images@shop, after one under its own name for hosts that no origin takes. A `config` must
 * outlive the result. */
struct type_names *type_names_new(const struct config *config);
void type_names_free(struct type_names *types);

uint32_t type_of_entry(struct type_names *types, const struct row *row,
                       const struct log_entry *entry);

size_t type_count(const struct type_names *types);
/* What type_count() may grow to. */
size_t type_count_bound(const struct type_names *types);
const char *type_name(const struct type_names *types, size_t type);

/* The index in the configuration's types that `type` comes from; 0 without a configuration. */
size_t type_section(const struct type_names *types, size_t type);

/* So far, those of a section with per_origin whose host no origin takes. */
uint64_t type_requests_without_origin(const struct type_names *types);

/* -1 if there is none. */
int type_named(const struct type_names *types, struct view name);

#endif
