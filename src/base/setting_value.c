#include "base/setting.h"
#include "base/units.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

static bool is_none(const struct setting *setting, const char *text)
{
    return setting->optional && (!*text || strcasecmp(text, "none") == 0);
}

static struct unit_text describe_amount(enum setting_kind kind, double amount)
{
    if (kind == SETTING_SIZE)
        return units_size((uint64_t)amount);
    if (kind == SETTING_RATE)
        return units_rate((uint64_t)amount);
    if (kind == SETTING_TIME)
        return units_time(amount);
    struct unit_text plain;
    if (kind == SETTING_SHARE)
        snprintf(plain.text, sizeof plain.text, "%g%%", 100 * amount);
    else
        snprintf(plain.text, sizeof plain.text, "%.0f", amount);
    return plain;
}

void setting_describe_range(const struct setting *setting, struct text *out)
{
    if (setting->most > 0)
        text_printf(out, "%s to %s", describe_amount(setting->kind, setting->least).text,
                    describe_amount(setting->kind, setting->most).text);
    for (size_t i = 0; setting->choices && setting->choices[i]; i++) {
        const char *joint = setting->choices[i + 1] ? ", " : " or ";
        text_printf(out, "%s%s", i ? joint : "", setting->choices[i]);
    }
}

static bool refuse(const struct setting *setting, const char *text, struct failure *failure)
{
    struct text range = {0};
    setting_describe_range(setting, &range);
    failure_set(failure, "'%s' is not %s%s", text, setting->choices ? "" : "in the range ",
                text_string(&range));
    text_free(&range);
    return false;
}

static bool is_within(const struct setting *setting, double amount)
{
    return (setting->least <= amount && amount <= setting->most) ||
           (setting->optional && amount == 0);
}

static bool parse_whole(const struct setting *setting, const char *text, uint64_t *value,
                        struct failure *failure)
{
    uint64_t whole = 0;
    bool parsed = is_none(setting, text) ||
                  (setting->kind == SETTING_SIZE   ? units_parse_size(text, &whole, failure)
                   : setting->kind == SETTING_RATE ? units_parse_rate(text, &whole, failure)
                                                   : units_parse_count(text, &whole, failure));
    if (!parsed)
        return false;
    if (!is_within(setting, (double)whole))
        return refuse(setting, text, failure);
    *value = whole;
    return true;
}

static bool parse_real(const struct setting *setting, const char *text, double *value,
                       struct failure *failure)
{
    double amount = 0;
    if (!is_none(setting, text) &&
        !(setting->kind == SETTING_TIME ? units_parse_time : units_parse_share)(text, &amount,
                                                                                failure))
        return false;
    if (!is_within(setting, amount))
        return refuse(setting, text, failure);
    *value = amount;
    return true;
}

static bool parse_choice(const struct setting *setting, const char *text, void *value,
                         struct failure *failure)
{
    int index = 0;
    while (setting->choices[index] && strcasecmp(text, setting->choices[index]) != 0)
        index++;
    if (!setting->choices[index])
        return refuse(setting, text, failure);
    if (setting->kind == SETTING_SWITCH)
        *(bool *)value = index;
    else
        *(int *)value = index;
    return true;
}

static bool check_text(const struct setting *setting, const char *text, struct failure *failure)
{
    for (const unsigned char *at = (const unsigned char *)text; *at; at++) {
        if ((*at < ' ' && *at != '\t') || *at == 0x7f)
            return fail(failure, "the value holds a control character");
    }
    return !setting->check || setting->check(text, failure);
}

static bool too_long(const struct setting *setting, struct failure *failure)
{
    return fail(failure, "the value is longer than %zu bytes", setting->size - 1);
}

static bool parse_text(const struct setting *setting, const char *text, char *value,
                       struct failure *failure)
{
    if (is_none(setting, text))
        text = "";
    else if (!*text)
        return fail(failure, "the value is empty");
    else if (strlen(text) >= setting->size)
        return too_long(setting, failure);
    else if (!check_text(setting, text, failure))
        return false;
    snprintf(value, setting->size, "%s", text);
    return true;
}

static bool add_item(const struct setting *setting, const char *start, size_t length, char *list,
                     struct failure *failure)
{
    while (length && strchr(" \t\r", start[length - 1]))
        length--;
    size_t used = strlen(list);
    if (used + length + 1 >= setting->size)
        return too_long(setting, failure);
    if (used && setting->kind == SETTING_LIST)
        list[used++] = ',';
    snprintf(list + used, length + 1, "%s", start);
    if (!check_text(setting, list + used, failure))
        return false;
    if (setting->kind == SETTING_LINES)
        snprintf(list + used + length, 2, "\n");
    return true;
}

static bool parse_list(const struct setting *setting, const char *text, char *list,
                       struct failure *failure)
{
    if (is_none(setting, text))
        return true;
    const char *separator = setting->kind == SETTING_LIST ? "," : "\n";
    while (*(text += strspn(text, " \t\r"))) {
        size_t length = strcspn(text, separator);
        if (length && !add_item(setting, text, length, list, failure))
            return false;
        text += length + (text[length] != '\0');
    }
    if (is_none(setting, list)) /* as it would be when it is saved and read again */
        *list = '\0';
    return true;
}

bool setting_parse(const struct setting *setting, const char *text, void *value,
                   struct failure *failure)
{
    switch (setting->kind) {
    case SETTING_TIME:
    case SETTING_SHARE:
        return parse_real(setting, text, value, failure);
    case SETTING_CHOICE:
    case SETTING_SWITCH:
        return parse_choice(setting, text, value, failure);
    case SETTING_TEXT:
        return parse_text(setting, text, value, failure);
    case SETTING_LIST:
    case SETTING_LINES:
        return parse_list(setting, text, value, failure);
    default:
        return parse_whole(setting, text, value, failure);
    }
}

static bool is_real(const struct setting *setting)
{
    return setting->kind == SETTING_TIME || setting->kind == SETTING_SHARE;
}

static bool is_textual(const struct setting *setting)
{
    return setting->kind >= SETTING_TEXT;
}

void setting_format(const struct setting *setting, const void *value, struct text *out)
{
    if (is_textual(setting))
        text_append_string(out, value);
    else if (setting->kind == SETTING_CHOICE)
        text_append_string(out, setting->choices[*(const int *)value]);
    else if (setting->kind == SETTING_SWITCH)
        text_append_string(out, setting->choices[*(const bool *)value]);
    else if (is_real(setting))
        text_printf(out, "%f", *(const double *)value);
    else
        text_printf(out, "%" PRIu64, *(const uint64_t *)value);
}

void setting_describe(const struct setting *setting, const void *value, struct text *out)
{
    if (is_textual(setting)) {
        const char *text = value;
        text_append_string(out, !*text ? "none" : setting->secret ? "(hidden)" : text);
    } else if (setting->choices) {
        setting_format(setting, value, out);
    } else {
        double amount =
            is_real(setting) ? *(const double *)value : (double)*(const uint64_t *)value;
        bool none = setting->optional && amount == 0;
        text_append_string(out, none ? "none" : describe_amount(setting->kind, amount).text);
    }
}

bool setting_equal(const struct setting *setting, const void *a, const void *b)
{
    return (is_textual(setting) ? strcmp(a, b) : memcmp(a, b, setting->size)) == 0;
}
