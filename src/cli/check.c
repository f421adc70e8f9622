#include "base/config.h"
#include "base/units.h"
#include "cli/commands.h"
#include "cli/flags.h"
#include "store/audit.h"

#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>

static void print_problem(void *context, const char *key, const char *problem)
{
    (void)context;
    struct text line = {0};
    if (key) {
        text_append_printable(&line, key);
        text_append_string(&line, ": ");
    }
    text_append_printable(&line, problem);
    fprintf(stderr, "%s\n", text_string(&line));
    text_free(&line);
}

static uint64_t count_problems(const struct audit *audit)
{
    return audit->damaged_segments + audit->bad_records + audit->catalog_damaged;
}

static void print_json(const struct audit *audit)
{
    json_t *result = json_pack(
        "{sI sI sI sI sI sI sb sb}", "titles", (json_int_t)audit->titles, "segments",
        (json_int_t)audit->segments, "bytes", (json_int_t)audit->bytes, "damaged_segments",
        (json_int_t)audit->damaged_segments, "bad_records", (json_int_t)audit->bad_records,
        "stray_files", (json_int_t)audit->stray_files, "catalog_damaged", audit->catalog_damaged,
        "repaired", audit->repair && count_problems(audit) + audit->stray_files > 0);
    json_dumpf(result, stdout, 0);
    putchar('\n');
    json_decref(result);
}

static void print_summary(const struct audit *audit)
{
    printf("titles: %ju\nsound segments: %ju (%s)\n", (uintmax_t)audit->titles,
           (uintmax_t)audit->segments, units_size(audit->bytes).text);
    printf("damaged segments: %ju\nbad records: %ju\nstray files: %ju\n",
           (uintmax_t)audit->damaged_segments, (uintmax_t)audit->bad_records,
           (uintmax_t)audit->stray_files);
    if (count_problems(audit) == 0)
        puts("The cache is sound.");
    else if (audit->repair)
        puts("What was damaged has been removed, and will be fetched again when it is wanted.");
    else
        puts("The cache is damaged. weir never serves what is damaged; --repair removes it now.");
}

static bool find_folder(const char *given, const char *config_file, char folder[SETTINGS_PATH_MAX],
                        struct failure *failure)
{
    struct config config = {0};
    bool found = (!given || config_set(&config, SOURCE_FLAG, "cache-dir", given, failure)) &&
                 config_read(&config, config_file, failure);
    if (found)
        config_cache_dir(&config, folder);
    config_free(&config);
    return found;
}

int command_check(int count, char **arguments)
{
    const char *given = NULL, *config_file = NULL;
    bool as_json = false;
    struct audit audit = {.on_problem = print_problem};
    const struct flag flags[] = {
        {"cache-dir", "DIR", flag_text, &given, "the folder, if not the one that serve would use"},
        {"config", "FILE", flag_text, &config_file, "a config file that names the folder"},
        {"repair", NULL, NULL, &audit.repair, "remove what is damaged or stray"},
        {"json", NULL, NULL, &as_json, "print one JSON object"},
        {0},
    };
    const struct usage usage = {
        "check", "[DIR] [FLAGS]",
        "Verifies a cache folder that no server is using: its catalog, and every segment's\n"
        "checksum. The exit status is 1 if damage was found and not repaired. Stray files, which\n"
        "a crash may leave, are no damage.",
        flags};
    int status;
    if (!flags_parse(&usage, &count, arguments, &status))
        return status;
    if (count > !given)
        return usage_error("check", "give one cache folder");

    char folder[SETTINGS_PATH_MAX];
    struct failure failure;
    if (!find_folder(count ? arguments[0] : given, config_file, folder, &failure))
        return usage_error("check", "%s", failure.text);
    if (!audit_run(folder, &audit, &failure))
        return command_failed("check", &failure);
    (as_json ? print_json : print_summary)(&audit);
    return count_problems(&audit) == 0 || audit.repair ? EXIT_SUCCESS : EXIT_FAILURE;
}
