/* The commands of ttlproxy-sim. Each takes its own name as argv[0], and returns the exit status. */
#ifndef TTLPROXY_SIM_COMMANDS_COMMANDS_H
#define TTLPROXY_SIM_COMMANDS_COMMANDS_H

int replay_command(int argc, char **argv);
int curve_command(int argc, char **argv);
int advise_command(int argc, char **argv);
int generate_command(int argc, char **argv);
int drive_command(int argc, char **argv);

#endif
