/* HTTP dates. */
#include "fuzz.h"

#include "http/date.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = fuzz_take(&(struct fuzz_input){data, size}, '\n');
    double time, again;
    if (date_parse(text, &time)) {
        assert(date_parse(date_format(time).text, &again));
        assert(again == time || time < 0 || again == time - 1); /* 9999 ends on no leap second */
    }
    free(text);
    return 0;
}
