#include "base/clock.h"
#include "cli/commands.h"
#include "cli/offline.h"
#include "cli/replay_flags.h"
#include "replay/import.h"
#include "replay/results.h"

#include <stdlib.h>
#include <unistd.h>

struct progress_bar {
    double began, drawn_at;
};

static bool draw_progress(void *context, double done)
{
    static const char full[] = "########################################";
    struct progress_bar *bar = context;
    double now = clock_now();
    if (now - bar->drawn_at < 0.2 || done <= 0)
        return true;
    bar->drawn_at = now;
    int width = sizeof full - 1;
    fprintf(stderr, "\r[%-*.*s] %3.0f%%, %.0f s left\033[K", width, (int)(done * width), full,
            100 * done, (now - bar->began) * (1 - done) / done);
    return true;
}

static bool read_requests(const struct replay_command *command, struct workload *workload,
                          struct shelf *shelf, struct failure *failure)
{
    struct import import = {workload, command->titles ? shelf : NULL, shelf->notes,
                            .gap = command->recipe.gap};
    bool done = import_requests(&import, command->requests, command->columns, failure) &&
                (!command->updates || import_updates(&import, command->updates, failure));
    import_free(&import);
    return done;
}

static bool fill_workload(const struct replay_command *command, struct workload *workload,
                          struct failure *failure)
{
    struct text notes = {0};
    struct shelf shelf = {command->titles, command->trace, .notes = &notes};
    workload->needs_future = command->needs_future;
    workload->classes = command->scenario.classes;
    bool done =
        (!command->titles || shelf_open(&shelf, failure)) &&
        (command->requests ? read_requests(command, workload, &shelf, failure)
                           : generate_workload(workload, &shelf, &command->recipe, failure)) &&
        workload_finish(workload, failure);
    shelf_close(&shelf);
    print_notes("replay", &notes);
    return done;
}

/* Objects have no staging or cutoff to sweep. */
static size_t count_runs(const struct replay_command *command)
{
    return max_u64(command->sizes.count, 1) * command->policies.count *
           (command->titles ? command->stagings.count * command->cutoffs.count : 1);
}

/* The next digit of a run's number, which is written in the lists' lengths. */
static size_t take_digit(size_t *number, size_t base)
{
    size_t digit = *number % base;
    *number /= base;
    return digit;
}

static struct scenario scenario_of(const struct replay_command *command, uint64_t all_bytes,
                                   size_t number)
{
    struct scenario scenario = command->scenario;
    struct disk_choice disk =
        command->sizes.items[take_digit(&number, max_u64(command->sizes.count, 1))];
    scenario.cache_size = disk.bytes + (uint64_t)(disk.share * (double)all_bytes + 0.5);
    scenario.terms.staging = STAGING_NONE;
    if (command->titles) {
        scenario.terms.cutoff = command->cutoffs.items[take_digit(&number, command->cutoffs.count)];
        scenario.terms.staging =
            command->stagings.items[take_digit(&number, command->stagings.count)];
    }
    scenario.policy = command->policies.items[number].name;
    scenario.policy_options = command->policies.items[number].options;
    return scenario;
}

static bool simulate(const struct replay_command *command, const struct workload *workload,
                     struct run *runs, struct advice *advice, struct failure *failure)
{
    struct progress_bar bar = {clock_now(), clock_now()};
    struct effort effort = {(unsigned)min_u64(command->threads, SWEEP_RUNS_MAX),
                            isatty(STDERR_FILENO) ? draw_progress : NULL, &bar};
    const struct scenario *given = &runs[0].scenario;
    bool done =
        !command->advise ? replay_sweep(workload, runs, count_runs(command), &effort, failure)
        : command->stall_target < 0
            ? replay_advise(workload, given, &effort, advice, failure)
            : replay_advise_disk(workload, given, command->stall_target, &effort, advice, failure);
    if (bar.drawn_at > bar.began + 0.1)
        fputs("\r\033[K", stderr);
    return done;
}

/* The figures are printed first, so that a report which cannot be written does not lose them. */
static int present(const struct replay_command *command, const struct results *results)
{
    struct text out = {0};
    struct failure failure = {"out of memory"};
    int status = command->json ? print_json("replay", results_json(results)) : EXIT_SUCCESS;
    if (!command->json) {
        (command->csv ? results_csv : results_table)(&out, results);
        fputs(text_string(&out), stdout);
    }
    bool done = !out.failed;
    if (done && command->report) {
        text_clear(&out);
        results_page(&out, results);
        done = save_text(command->report, &out, &failure);
    }
    text_free(&out);
    return done ? status : command_failed("replay", &failure);
}

static int replay(const struct replay_command *command, struct workload *workload, struct run *runs)
{
    struct failure failure = {"out of memory"};
    if (!workload || !runs || !fill_workload(command, workload, &failure))
        return command_failed("replay", &failure);
    struct results results = {workload, runs, count_runs(command), .target = command->stall_target};
    uint64_t all_bytes = workload_bytes(workload);
    for (size_t i = 0; i < results.count; i++)
        runs[i].scenario = scenario_of(command, all_bytes, i);
    struct advice advice;
    if (!simulate(command, workload, runs, &advice, &failure))
        return command_failed("replay", &failure);
    if (command->advise)
        results = (struct results){workload, advice.runs, advice.count, &advice, results.target};
    return present(command, &results);
}

int command_replay(int count, char **arguments)
{
    struct replay_command command;
    int status;
    if (!replay_flags_parse(&command, count, arguments, &status))
        return status;
    struct workload *workload = workload_create();
    struct run *runs = calloc(count_runs(&command), sizeof *runs);
    status = replay(&command, workload, runs);
    free(runs);
    workload_free(workload);
    return status;
}
