/* A plan, for people and for programs. Both end with the text of ttlproxy.conf. Main thread only.
 */
#ifndef TTLPROXY_SIM_COMMANDS_ADVISE_REPORT_H
#define TTLPROXY_SIM_COMMANDS_ADVISE_REPORT_H

#include "sim/commands/study.h"
#include "sim/plan.h"

void advise_print_table(const struct study *study, const struct plan *plan, const char *config);
void advise_print_json(const struct study *study, const struct plan *plan, const char *config);

#endif
