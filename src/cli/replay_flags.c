#include "cli/replay_flags.h"

#include "base/setting.h"
#include "base/units.h"
#include "cache/cache.h"
#include "cli/offline.h"
#include "replace/options.h"
#include "replay/import.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { GENERATED_TITLES_MAX = 10000000 };

/* Parses each value of "A,B,C" into the next free item. A flag that is repeated adds to its list.
 */
static bool parse_list(const char *text, flag_parser *parse, void *items, size_t item_size,
                       size_t *count, struct failure *failure)
{
    do {
        char value[POLICY_TEXT_MAX];
        text += strspn(text, " ");
        size_t length = strcspn(text, ",");
        if (length >= sizeof value || *count == SWEEP_VALUES_MAX)
            return fail(failure, "a list has at most %d values, each of under %zu characters",
                        SWEEP_VALUES_MAX, sizeof value);
        snprintf(value, sizeof value, "%.*s", (int)length, text);
        if (!parse(value, (char *)items + item_size * (*count)++, failure))
            return false;
        text += length;
    } while (*text++);
    return true;
}

#define PARSE_LIST(text, parse, list, failure)                                                     \
    parse_list(text, parse, (list).items, sizeof *(list).items, &(list).count, failure)

static bool parse_disk(const char *text, void *target, struct failure *failure)
{
    struct disk_choice *disk = target;
    return strchr(text, '%') ? flag_share(text, &disk->share, failure)
                             : flag_size(text, &disk->bytes, failure);
}

static bool add_option(char options[POLICY_TEXT_MAX], const char *option, struct failure *failure)
{
    size_t used = strlen(options), room = POLICY_TEXT_MAX - used;
    return (size_t)snprintf(options + used, room, "%s%s", used ? "," : "", option) < room ||
           fail(failure, "the options are longer than %d characters", POLICY_TEXT_MAX - 1);
}

/* NAME, or NAME:K=V:K=V. */
static bool parse_policy(const char *text, void *target, struct failure *failure)
{
    struct policy_choice *choice = target;
    size_t length = strcspn(text, ":");
    snprintf(choice->own_options, sizeof choice->own_options, "%.*s", (int)length, text);
    const struct policy_type *type = policy_find(choice->own_options, failure);
    if (!type)
        return false;
    choice->name = type->name;
    snprintf(choice->own_options, sizeof choice->own_options, "%s",
             text + length + (text[length] == ':'));
    for (char *colon = choice->own_options; (colon = strchr(colon, ':'));)
        *colon = ',';
    return true;
}

static bool flag_sizes(const char *text, void *target, struct failure *failure)
{
    return PARSE_LIST(text, parse_disk, ((struct replay_command *)target)->sizes, failure);
}

static bool flag_cutoffs(const char *text, void *target, struct failure *failure)
{
    return PARSE_LIST(text, flag_rate, ((struct replay_command *)target)->cutoffs, failure);
}

static bool flag_stagings(const char *text, void *target, struct failure *failure)
{
    return PARSE_LIST(text, flag_staging, ((struct replay_command *)target)->stagings, failure);
}

static bool flag_policies(const char *text, void *target, struct failure *failure)
{
    struct replay_command *command = target;
    if (strcasecmp(text, "all") != 0)
        return PARSE_LIST(text, parse_policy, command->policies, failure);
    bool listed = true;
    for (const struct policy_type *const *type = policy_types; listed && *type; type++)
        listed = PARSE_LIST((*type)->name, parse_policy, command->policies, failure);
    return listed;
}

static bool flag_option(const char *text, void *target, struct failure *failure)
{
    return add_option(target, text, failure);
}

static bool flag_spare(const char *text, void *target, struct failure *failure)
{
    bool keep = *(bool *)target = strcasecmp(text, "keep") == 0;
    return keep || strcasecmp(text, "drop") == 0 ||
           fail(failure, "'%s' is neither keep nor drop", text);
}

static bool flag_columns(const char *text, void *target, struct failure *failure)
{
    return flag_text(text, target, failure) && import_check_columns(text, failure);
}

/* An option goes to the policies that have it. If none has, the first will say so. */
static bool hand_out_option(struct replay_command *command, const char *option,
                            struct failure *failure)
{
    struct policy_choice *choices = command->policies.items;
    bool is_taken = false;
    for (size_t i = 0; i < command->policies.count; i++) {
        if (!options_include(policy_find(choices[i].name, NULL), option))
            continue;
        is_taken = true;
        if (!add_option(choices[i].options, option, failure))
            return false;
    }
    return is_taken || add_option(choices[0].options, option, failure);
}

static bool weighs_classes(const struct replay_command *command)
{
    return command->scenario.classes && command->scenario.class_terms.control != CONTROL_NONE;
}

static bool settle_policies(struct replay_command *command, struct failure *failure)
{
    char *rest = NULL;
    for (char *option = strtok_r(command->policy_options, ",", &rest); option;
         option = strtok_r(NULL, ",", &rest)) {
        if (!hand_out_option(command, option, failure))
            return false;
    }
    for (size_t i = 0; i < command->policies.count; i++) {
        struct policy_choice *choice = &command->policies.items[i];
        if (choice->own_options[0] && !add_option(choice->options, choice->own_options, failure))
            return false;
        if (weighs_classes(command) && !cache_check_weighing(choice->name, failure))
            return false;
        struct policy *trial = policy_create(choice->name, choice->options, failure);
        if (!trial)
            return false;
        command->needs_future |= trial->type->needs_future;
        policy_destroy(trial);
    }
    return true;
}

/* What is not given is as the server has it. */
static const char *server_default(const char *name)
{
    return setting_find(name, false, NULL)->initial;
}

static bool fill_lists(struct replay_command *command, struct failure *failure)
{
    const char *policy = weighs_classes(command) ? "weblru2" : server_default("policy");
    return (command->policies.count || flag_policies(policy, command, failure)) &&
           (command->stagings.count ||
            flag_stagings(server_default("staging"), command, failure)) &&
           (command->cutoffs.count || flag_cutoffs(server_default("cutoff"), command, failure));
}

static const char *fault_of_input(const struct replay_command *command)
{
    const struct recipe *recipe = &command->recipe;
    if (!command->requests == !recipe->plays)
        return "give either --requests FILE, or --plays N to make some up";
    if (recipe->plays && !command->titles)
        return "--plays needs --titles: a folder of frame traces or videos";
    if (command->requests && (recipe->titles || recipe->seeks || recipe->stops || recipe->drift))
        return "--library, --drift, --seeks and --stops shape made-up --plays, not --requests";
    if (recipe->plays && (command->updates || command->columns))
        return "--updates and --columns go with --requests";
    if (recipe->titles > GENERATED_TITLES_MAX || recipe->plays > SPOOL_MAX)
        return "the most is a --library of 10000000, and 4294967294 --plays";
    if (recipe->title_length < 1 || recipe->title_length > 86400 || recipe->gap > 86400)
        return "--title-length is from 1s to 1d, and --gap at most 1d";
    if (!command->titles && (command->advise || command->scenario.link))
        return "objects do not stall, so --link and --advise need --titles";
    return NULL;
}

static const char *fault_of_sweep(const struct replay_command *command)
{
    bool has_target = command->stall_target >= 0;
    size_t given = max_u64(command->sizes.count, 1) * command->cutoffs.count *
                   command->policies.count * command->stagings.count;
    if (has_target && command->sizes.count)
        return "--stall-target finds the disk, so leave out --cache-size";
    if (!has_target && !command->sizes.count)
        return "give the disk, such as --cache-size 100G or --cache-size 5%,10%,20%";
    if (command->advise && given > 1)
        return "--advise makes its own sweep, so give it no lists";
    if (command->advise && scenario_has_services(&command->scenario))
        return "--advise is for a cache with no services on";
    if (given > SWEEP_RUNS_MAX)
        return "the lists make more than 10000 runs";
    if (command->scenario.warmup >= 1)
        return "--warmup leaves nothing to count";
    return command->json && command->csv ? "give --json or --csv, not both" : NULL;
}

static bool settle(struct replay_command *command, struct failure *failure)
{
    command->advise |= command->stall_target >= 0;
    if (!replay_services_settle(&command->services, &command->scenario, failure) ||
        !fill_lists(command, failure) || !settle_policies(command, failure))
        return false;
    const char *fault = fault_of_input(command);
    if (fault || (fault = fault_of_sweep(command)))
        return fail(failure, "%s", fault);
    struct recipe *recipe = &command->recipe;
    recipe->seed = command->scenario.seed;
    recipe->title_rate = recipe->title_rate ? recipe->title_rate : command->cutoffs.items[0];
    return true;
}

static const char description[] =
    "Replays requests through the server's own engine, with a simulated clock, link and player.\n"
    "A LIST is A,B,C, and every combination is run. For example:\n\n"
    "  weir replay --requests access.log --titles videos --cutoff 3M --cache-size 50G,100G\n"
    "  weir replay --requests trace.csv.gz --cache-size 1%,10% --policy all\n"
    "  weir replay --plays 20000 --titles traces --library 1000 --link 60M --cache-size 10% "
    "--advise";

static bool parse(struct replay_command *command, int *count, char **arguments, int *status)
{
    struct scenario *scenario = &command->scenario;
    struct recipe *recipe = &command->recipe;
    struct replay_services *services = &command->services;
    /* clang-format off */
    const struct flag flags[] = {
        {"requests", "FILE", flag_text, &command->requests, "a CSV, trace or access log; - is standard input"},
        {"columns", "ROLE=COLUMN,...", flag_columns, &command->columns, "where a table has what, as in time=2,id=lbn,size=4"},
        {"updates", "FILE", flag_text, &command->updates, "time,title rows: when titles changed at the origin"},
        {"titles", "DIR", flag_text, &command->titles, "frame traces or videos; without it, plain objects"},
        TRACE_FLAGS(&command->trace),
        {"cache-size", "LIST", flag_sizes, command, "sizes, or shares of all titles such as 10%"},
        {"policy", "LIST", flag_policies, command, "NAME or NAME:K=V, or all (the server's default)"},
        {"policy-opt", "K=V", flag_option, command->policy_options, "for each policy that has the option"},
        {"staging", "LIST", flag_stagings, command, "cc, oc, oc-seek or none (oc-seek)"},
        {"cutoff", "LIST", flag_cutoffs, command, "the origin rate that a stream counts on (4Mbit)"},
        {"link", "RATE", flag_rate, &scenario->link, "shared by all plays (none: each gets its cutoff)"},
        {"patience", "TIME", flag_time, &scenario->patience, "on a link, the wait after which a viewer leaves (1h)"},
        {"spare", "keep|drop", flag_spare, &scenario->keep_spare, "fetched bytes outside the plan (keep)"},
        {"layout", "gop|frame", flag_layout, &scenario->terms.layout, "where the staged bytes lie (gop)"},
        TERMS_FLAGS(&scenario->terms),
        {"overhead", "SHARE", flag_share, &scenario->terms.overhead, "the part of the cutoff that plans leave unused (5%)"},
        {"warmup", "SHARE", flag_share, &scenario->warmup, "the first requests, which are not counted (0)"},
        {"plays", "N", flag_count, &recipe->plays, "make up this many, in place of --requests"},
        {"library", "N", flag_count, &recipe->titles, "cut this many titles from --titles (else as they are)"},
        {"title-length", "TIME", flag_time, &recipe->title_length, "their mean length (10m)"},
        {"title-rate", "RATE", flag_rate, &recipe->title_rate, "their mean rate (the first cutoff)"},
        {"rate-spread", "SHARE", flag_share, &recipe->rate_spread, "how far each may be from that (30%)"},
        {"zipf", "N", flag_number, &recipe->zipf, "how steeply popularity falls with rank (0.8)"},
        {"gap", "TIME", flag_time, &recipe->gap, "the mean time from one play to the next (30s)"},
        {"drift", "SHARE", flag_share, &recipe->drift, "titles that trade ranks in a day (0)"},
        {"seeks", "SHARE", flag_share, &recipe->seeks, "plays that begin mid-title (0)"},
        {"stops", "SHARE", flag_share, &recipe->stops, "plays that end early (0)"},
        SERVICE_FLAG(services, "class", "'NAME GOAL path=P'", "a service class, as the server takes it"),
        SERVICE_FLAG(services, "class-control", "NAME", "none, fixed or adaptive (adaptive)"),
        SERVICE_FLAG(services, "class-period", "TIME", "the least between changes of weights (10m)"),
        SERVICE_FLAG(services, "class-requests", "N", "the least plays between them (1000)"),
        SERVICE_FLAG(services, "target-hit-ratio", "SHARE", "tune the size, up to --cache-size, to hit so often"),
        SERVICE_FLAG(services, "min-cache-size", "SIZE", "the least that it leaves (0)"),
        SERVICE_FLAG(services, "size-estimator", "NAME", "pe, f-pe, m3rt or rtpd (f-pe)"),
        SERVICE_FLAG(services, "size-trim", "on|off", "correct that by the hit ratio (on)"),
        SERVICE_FLAG(services, "consistency", "validate|push", "how updates become known (at once, for free)"),
        {"message-size", "SIZE", flag_size, &scenario->message_size, "of a request, confirmation or invalidation (60)"},
        {"seed", "N", flag_count, &scenario->seed, "for all that is random (1)"},
        {"advise", .target = &command->advise, .help = "find the cutoff and staging that stall least"},
        {"stall-target", "SHARE", flag_share, &command->stall_target, "advise the least disk with which so few plays stall"},
        {"threads", "N", flag_count, &command->threads, "runs at once (one a core)"},
        {"report", "FILE.html", flag_text, &command->report, "also write a page of plots"},
        {"json", .target = &command->json, .help = "print one JSON object"},
        {"csv", .target = &command->csv, .help = "print CSV"},
        {0}};
    /* clang-format on */
    const struct usage usage = {
        "replay", "--requests FILE [--titles DIR] --cache-size LIST [FLAGS]", description, flags};
    return flags_parse(&usage, count, arguments, status);
}

static bool conclude(struct replay_command *command, int count, char **arguments, int *status)
{
    struct failure failure;
    if (count)
        failure_set(&failure, "'%s' follows no flag; a file of requests goes after --requests",
                    arguments[0]);
    else if (settle(command, &failure))
        return true;
    *status = usage_error("replay", "%s", failure.text);
    return false;
}

bool replay_flags_parse(struct replay_command *command, int count, char **arguments, int *status)
{
    *command =
        (struct replay_command){.recipe = {.title_length = 600, .rate_spread = 0.3, .zipf = 0.8},
                                .scenario = {.keep_spare = true,
                                             .terms = {.layout = LAYOUT_GOP,
                                                       .start_delay = 1,
                                                       .read_ahead = 60,
                                                       .overhead = PLAN_USUAL_OVERHEAD},
                                             .seed = 1,
                                             .message_size = 60},
                                .stall_target = -1};
    bool is_ready =
        parse(command, &count, arguments, status) && conclude(command, count, arguments, status);
    config_free(&command->services.config);
    return is_ready;
}
