/* What `weir replay` was asked to do. */
#pragma once

#include "cli/replay_services.h"
#include "replay/generate.h"

enum { SWEEP_VALUES_MAX = 64, SWEEP_RUNS_MAX = 10000, POLICY_TEXT_MAX = 512 };

/* Bytes, or a share of all titles together. */
struct disk_choice {
    uint64_t bytes;
    double share;
};

struct policy_choice {
    const char *name;
    char own_options[POLICY_TEXT_MAX]; /* that came with its name */
    char options[POLICY_TEXT_MAX];     /* those from --policy-opt and then its own, which so win */
};

struct replay_command {
    const char *requests, *columns, *updates, *titles;
    struct trace_options trace;
    struct recipe recipe;

    struct {
        size_t count;
        struct disk_choice items[SWEEP_VALUES_MAX];
    } sizes;
    struct {
        size_t count;
        struct policy_choice items[SWEEP_VALUES_MAX];
    } policies;
    struct {
        size_t count;
        enum staging items[SWEEP_VALUES_MAX];
    } stagings;
    struct {
        size_t count;
        uint64_t items[SWEEP_VALUES_MAX];
    } cutoffs;
    char policy_options[POLICY_TEXT_MAX]; /* for each policy that has them */
    struct scenario scenario;             /* but for what the lists give */
    struct replay_services services;
    bool needs_future;

    bool advise;
    double stall_target; /* below zero for none */
    uint64_t threads;
    const char *report;
    bool json, csv;
};

/* As flags_parse. Every list then has at least one value, but the sizes under a stall target. */
bool replay_flags_parse(struct replay_command *command, int count, char **arguments, int *status);
