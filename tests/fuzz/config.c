/* The config file. */
#include "fuzz.h"

#include "base/config.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct config config = {0};
    struct failure failure = {""};
    struct settings *settings = NULL;
    if (config_read_file(&config, fuzz_file(data, size), &failure))
        settings = config_resolve(&config, &failure);
    assert(settings ? settings->origin_count > 0 : failure.text[0]);
    for (size_t i = 0; settings && i < settings->origin_count; i++) {
        const struct origin_settings *origin = &settings->origins[i];
        assert(origin->address[0] && settings_origin_of(settings, origin->prefix) == origin);
    }
    free(settings);
    config_free(&config);
    return 0;
}
