/* Request targets. The input is a target, a line feed and the parameters to ignore. */
#include "fuzz.h"

#include "http/target.h"

static void check_key(const char *target, const char *ignored)
{
    struct text key = {0}, again = {0}, signature = {0};
    target_key(target, ignored, &key, &signature);
    for (size_t i = 0; i < key.length; i++)
        assert(key.data[i] > ' ' && key.data[i] < 0x7f);
    target_key(key.data, NULL, &again, NULL);
    assert(fuzz_same(&key, &again));
    text_free(&key);
    text_free(&again);
    text_free(&signature);
}

/* Two targets share a key only if they name the same file, which lies inside the origin. */
static void check_path(const char *target)
{
    struct text key = {0}, path = {0}, path_of_key = {0};
    target_key(target, NULL, &key, NULL);
    if (target_decode_path(target, &path)) {
        assert(target_decode_path(key.data, &path_of_key) && fuzz_same(&path, &path_of_key));
        text_append_string(&path, "/");
        assert(!strstr(path.data, "/../"));
    }
    text_free(&key);
    text_free(&path);
    text_free(&path_of_key);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct fuzz_input input = {data, size};
    char *raw = fuzz_take(&input, '\n'), *ignored = fuzz_take(&input, '\n');
    const char *target = target_check(raw, NULL);
    if (target) {
        check_key(target, ignored);
        check_path(target);
    }
    free(raw);
    free(ignored);
    return 0;
}
