/* `ttlproxy-sim model`: the papers' analytic models. */
#ifndef TTLPROXY_SIM_MODEL_COMMAND_H
#define TTLPROXY_SIM_MODEL_COMMAND_H

/* argv[0] is "model". Prints the result or the error, and returns the exit status: 0, 1 for a
 * failure or 2 for wrong usage. */
int model_command(int argc, char **argv);

#endif
