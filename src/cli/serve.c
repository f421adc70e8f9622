/* weir serve */
#include "cli/commands.h"
#include "cli/flags.h"
#include "cli/server.h"
#include "web/live_settings.h"
#include "web/tls.h"
#include "web/token.h"

#include <stdlib.h>

enum { FLAGS_MAX = 128, HELP_MAX = 200 };

struct options {
    const char *file;
    bool check, reference;
    struct config config;
};

/* The target of the flag for one setting. */
struct binding {
    struct config *config;
    struct setting_key key;
    char help[HELP_MAX];
};

static bool flag_setting(const char *text, void *target, struct failure *failure)
{
    struct binding *binding = target;
    return config_add(binding->config, SOURCE_FLAG, &binding->key, text, failure);
}

static struct flag bind_setting(const struct setting *setting, struct config *config,
                                struct binding *binding)
{
    binding->config = config;
    setting_key_parse(setting->name, &binding->key, NULL);
    struct text help = {0};
    if (setting->choices) {
        setting_describe_range(setting, &help);
        text_append_string(&help, ": ");
    }
    text_append_string(&help, setting->help);
    if (setting->initial)
        text_printf(&help, " (%s)", setting->initial);
    snprintf(binding->help, sizeof binding->help, "%s", text_string(&help));
    text_free(&help);
    return (struct flag){setting->name, setting->placeholder, flag_setting, binding, binding->help};
}

static bool parse(struct options *options, int count, char **arguments, int *status)
{
    struct binding bindings[FLAGS_MAX];
    struct flag flags[FLAGS_MAX] = {0}, *flag = flags;
    setting_each (setting)
        *flag++ = bind_setting(setting, &options->config, &bindings[setting - setting_table]);
    *flag++ = (struct flag){"config", "FILE", flag_text, &options->file,
                            "an INI file of these settings, and of further origins"};
    *flag++ = (struct flag){"check", .target = &options->check,
                            .help = "check the settings, show those that are given, and exit"};
    *flag = (struct flag){"reference", .target = &options->reference,
                          .help = "print every setting with its range, as Markdown"};
    const struct usage usage = {
        "serve", "--origin URL|DIR [FLAGS]",
        "Runs the cache. Each flag is also a key of the config file, and a variable such as\n"
        "WEIR_CACHE_SIZE; a flag beats a variable, which beats the file. Defaults are in "
        "brackets.\n"
        "SIGHUP reads the file again.",
        flags};
    if (!flags_parse(&usage, &count, arguments, status))
        return false;
    /* The operand is not repeated: it may be the second half of an unquoted header. */
    if (count > 0)
        *status = usage_error("serve", "it takes only flags: put --origin before the origin, and "
                                       "quotes around a value with spaces");
    return count == 0;
}

static void print_reference_row(const struct setting *setting)
{
    struct text range = {0};
    setting_describe_range(setting, &range);
    if (range.length == 0) {
        text_append_string(&range, "`");
        for (const char *at = setting->placeholder; *at; at++)
            text_printf(&range, *at == '|' ? "\\%c" : "%c", *at);
        text_append_string(&range, setting->kind >= SETTING_LIST ? "`, repeated" : "`");
    }
    printf("| `--%s` |", setting->name);
    if (setting->origin_key)
        printf(" `%s` |", setting->origin_key);
    const char *absent = setting->optional ? "none" : "";
    printf(" %s | %s | %s | %s |\n", text_string(&range),
           setting->initial ? setting->initial : absent, setting_change_name(setting->change),
           setting->help);
    text_free(&range);
}

static int print_reference(void)
{
    puts("## The server's settings\n\n"
         "| flag | values | default | changes | meaning |\n|---|---|---|---|---|");
    setting_each (setting) {
        if (!setting->origin_key)
            print_reference_row(setting);
    }
    puts("\n## An origin's settings\n\n"
         "| flag | key in `[origin NAME]` | values | default | changes | meaning |\n"
         "|---|---|---|---|---|---|");
    setting_each (setting) {
        if (setting->origin_key)
            print_reference_row(setting);
    }
    return EXIT_SUCCESS;
}

static void print_given(const struct live_settings *live, const struct settings *settings)
{
    for (struct setting_key key = {0}; setting_key_next(&key, settings);) {
        enum config_source source = live_settings_source(live, &key);
        if (source == SOURCE_DEFAULT)
            continue;
        struct text value = {0};
        setting_describe(key.setting, setting_key_value(&key, settings), &value);
        printf("%-24s %-9s %s\n", setting_key_name(&key).text, config_source_name(source),
               text_string(&value));
        text_free(&value);
    }
}

static bool check_tokens(const struct settings *settings, struct failure *failure)
{
    struct token token = {0};
    return token_read_given(&token, settings->admin_token_file, failure) &&
           token_read_file(&token, "report-token-file", settings->report_token_file, failure) &&
           token_read_file(&token, "publisher-token-file", settings->publisher_token_file,
                           failure) &&
           (!settings->parent[0] ||
            token_read_file(&token, "parent-token-file", settings->parent_token_file, failure));
}

static int check(struct config *config)
{
    struct failure failure;
    struct live_settings *live = live_settings_open(config, &failure);
    if (!live)
        return usage_error("serve", "%s", failure.text);
    const struct settings *settings = live_settings_lock(live);
    bool valid = check_tokens(settings, &failure) && tls_load(settings, &failure);
    tls_unload();
    if (valid) {
        print_given(live, settings);
        puts("The settings are valid.");
    }
    live_settings_unlock(live);
    live_settings_close(live);
    return valid ? EXIT_SUCCESS : usage_error("serve", "%s", failure.text);
}

static int serve(struct config *config)
{
    struct failure failure;
    if (!live_settings_check(config, &failure))
        return usage_error("serve", "%s", failure.text);
    server_block_signals();
    struct server *server = server_start(config, &failure);
    if (!server)
        return command_failed("serve", &failure);
    printf("players: %s/\nadmin: %s\n", server_player_url(server), server_dashboard_link(server));
    fflush(stdout);
    server_run(server);
    server_stop(server);
    return EXIT_SUCCESS;
}

static int run(struct options *options)
{
    if (options->reference)
        return print_reference();
    struct failure failure;
    if (!config_read(&options->config, options->file, &failure))
        return usage_error("serve", "%s", failure.text);
    return options->check ? check(&options->config) : serve(&options->config);
}

int command_serve(int count, char **arguments)
{
    struct options options = {0};
    int status = EXIT_SUCCESS;
    if (parse(&options, count, arguments, &status))
        status = run(&options);
    config_free(&options.config);
    return status;
}
