/* Sizes, rates, times, hours and addresses, as the value of every setting. */
#include "fuzz.h"

#include "base/setting.h"

/* What is accepted is written out in a form that reads back the same. */
static void check_setting(const struct setting *setting, const char *text)
{
    void *value = calloc(1, setting->size), *again = calloc(1, setting->size);
    struct failure failure = {""};
    struct text written = {0};
    if (setting_parse(setting, text, value, &failure)) {
        setting_format(setting, value, &written);
        assert(setting_parse(setting, text_string(&written), again, &failure));
        assert(setting_equal(setting, value, again));
        setting_describe(setting, value, &written);
    } else {
        assert(failure.text[0]);
    }
    text_free(&written);
    free(value);
    free(again);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = fuzz_take(&(struct fuzz_input){data, size}, '\0');
    setting_each (setting)
        check_setting(setting, text);
    free(text);
    return 0;
}
