/* A replay's outcome, for people, for programs and as plots. Main thread only. */
#ifndef TTLPROXY_SIM_COMMANDS_REPLAY_REPORT_H
#define TTLPROXY_SIM_COMMANDS_REPLAY_REPORT_H

#include "sim/commands/study.h"

void replay_print_table(const struct study *study, const struct outcome *outcome);
void replay_print_json(const struct study *study, const struct outcome *outcome);

/* The ratio, the timers and the size over time. Logs a failure. */
bool replay_plot(const char *path, const struct setup *setup, const struct outcome *outcome);

#endif
