/* The subcommands. Each gets its own name as argv[0], and returns the exit status. */
#pragma once

int run_command(int argc, char **argv);
int find_command(int argc, char **argv);
int growth_command(int argc, char **argv);
int memory_command(int argc, char **argv);
int report_command(int argc, char **argv);
int rewrite_command(int argc, char **argv);
int symbolize_command(int argc, char **argv);
