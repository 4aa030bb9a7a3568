/* A network while it is read: its nodes in the file's order, and the line of each key. */
#ifndef TTLPROXY_SIM_MODEL_NETWORK_DRAFT_H
#define TTLPROXY_SIM_MODEL_NETWORK_DRAFT_H

#include "sim/model/network.h"

enum node_key {
    KEY_TO,
    KEY_RATE,
    KEY_GAPS,
    KEY_D0,
    KEY_D1,
    KEY_POLICY,
    KEY_TTL,
    KEY_VALID_FOR,
    KEY_STAGES,
    KEY_COUNT
};

struct node_draft {
    struct node node; /* its shares go by the file's order */
    bool staged;
    char *to; /* kept as text until every cache has been named */
    unsigned opened;
    unsigned lines[KEY_COUNT]; /* 0: not set */
};

struct network_draft {
    const char *path;
    struct buffer *errors;
    size_t mistakes;
    struct matrix_pool matrices;
    size_t count;
    struct node_draft nodes[MAX_NODES];
};

/* The arguments for "%.*s", for text of the user's that may be long. */
#define EXCERPT(text) VIEW_ARGS(view_head(text, 80))

/* Line 0 is the file as a whole. */
void network_mistake(struct network_draft *draft, unsigned line, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Ignores case. NULL if there is none. */
struct node_draft *network_find(struct network_draft *draft, struct view name);

/* Finds what is wrong between keys and between nodes. If nothing is, it moves the nodes and their
 * matrices into `network`, in order of flow. */
void network_assemble(struct network_draft *draft, struct network *network);

#endif
