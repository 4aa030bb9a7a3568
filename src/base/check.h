/* Assertions on our own invariants. They stay on in release builds; bad input never trips one. */
#ifndef TTLPROXY_BASE_CHECK_H
#define TTLPROXY_BASE_CHECK_H

#define CHECK(condition) \
    (__builtin_expect(!!(condition), 1) ? (void)0 : check_failed(#condition, __FILE__, __LINE__))

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

_Noreturn void check_failed(const char *condition, const char *file, int line);

#endif
