/* One function a command. Each takes the arguments after its name and returns the exit status. */
#pragma once

enum { EXIT_USAGE = 2 };

int command_plan(int count, char **arguments);
int command_trace(int count, char **arguments);
int command_replay(int count, char **arguments);
int command_play(int count, char **arguments);
int command_demo(int count, char **arguments);
int command_serve(int count, char **arguments);
int command_check(int count, char **arguments);
int command_ctl(int count, char **arguments);
int command_policies(int count, char **arguments);
