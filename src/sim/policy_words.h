/* The words that /stats has for a policy's status. Constant data: any thread. */
#ifndef TTLPROXY_SIM_POLICY_WORDS_H
#define TTLPROXY_SIM_POLICY_WORDS_H

#include "policy/values.h"

const char *state_word(enum policy_state state);
const char *limit_word(enum policy_limit limit);

#endif
