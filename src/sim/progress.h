/* One line of progress, redrawn in place, when standard error is a terminal. Any thread. */
#ifndef TTLPROXY_SIM_PROGRESS_H
#define TTLPROXY_SIM_PROGRESS_H

/* Draws a few times a second at most, and not at all in a run that ends at once. */
void progress_show(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Call before anything else is printed. */
void progress_clear(void);

#endif
