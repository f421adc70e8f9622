#include "base/spelling.h"
#include "cli/commands.h"
#include "media/clips/clips.h"
#include "media/index/index.h"
#include "media/transcode/transcode.h"
#include "web/poster_child.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct command {
    const char *name;
    int (*run)(int count, char **arguments);
    const char *summary; /* NULL for one that only weir itself runs */
};

static const struct command commands[] = {
    {"serve", command_serve, "stand between players and an origin"},
    {"ctl", command_ctl, "control a running server: status, settings, staging and purging"},
    {"check", command_check, "verify a cache folder, and repair it"},
    {"plan", command_plan, "say how much of a title must be held, for a cutoff"},
    {"trace", command_trace, "write a title's frame sizes as CSV"},
    {"replay", command_replay, "replay requests, to size a cache and choose its cutoff and policy"},
    {"policies", command_policies, "list the replacement policies and their options"},
    {"play", command_play, "play a URL without showing it, and report start delay and stalls"},
    {"demo", command_demo, "see weir at work, on made-up clips behind a slow origin"},
    {MEDIA_INDEX_COMMAND, media_index_child, NULL},
    {CLIPS_COMMAND, clips_child, NULL},
    {TRANSCODE_COMMAND, transcode_child, NULL},
    {POSTER_COMMAND, poster_child, NULL},
    {0},
};

static void print_usage(FILE *out)
{
    fputs("weir keeps just the bytes of a video that its origin could not deliver in time.\n\n"
          "Usage: weir COMMAND [FLAGS]\n\n",
          out);
    for (const struct command *command = commands; command->name; command++) {
        if (command->summary)
            fprintf(out, "  %-9s %s\n", command->name, command->summary);
    }
    fputs("\n'weir COMMAND --help' describes a command.\n", out);
}

static int dispatch(const char *name, int count, char **arguments)
{
    struct spelling spelling = {.typed = name};
    for (const struct command *command = commands; command->name; command++) {
        if (strcmp(name, command->name) == 0)
            return command->run(count, arguments);
        if (command->summary)
            spelling_offer(&spelling, command->name);
    }
    if (spelling.nearest)
        fprintf(stderr, "weir: no command '%s'; did you mean '%s'?\n", name, spelling.nearest);
    else
        fprintf(stderr, "weir: no command '%s'; 'weir --help' lists them\n", name);
    return EXIT_USAGE;
}

/* Results that did not reach their file are a failure, whatever the command thought. */
static int finish(int status)
{
    if (fflush(stdout) == 0 && !ferror(stdout))
        return status;
    fputs("weir: cannot write to standard output\n", stderr);
    return EXIT_FAILURE;
}

int main(int count, char **arguments)
{
    signal(SIGPIPE, SIG_IGN);
    if (count < 2) {
        print_usage(stderr);
        return EXIT_USAGE;
    }
    const char *name = arguments[1];
    if (strcmp(name, "--help") == 0 || strcmp(name, "-h") == 0 || strcmp(name, "help") == 0)
        print_usage(stdout);
    else if (strcmp(name, "--version") == 0)
        puts("weir " WEIR_VERSION);
    else
        return finish(dispatch(name, count - 2, arguments + 2));
    return finish(EXIT_SUCCESS);
}
