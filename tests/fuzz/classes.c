/* Service classes as an admin writes them, and then a path, a type and an address. */
#include "fuzz.h"

#include "services/classes.h"

#include <math.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct classes classes;
    struct fuzz_input input = {data, size};
    char *lines[4];
    for (size_t i = 0; i < COUNT_OF(lines); i++)
        lines[i] = fuzz_take(&input, '\n');
    if (classes_parse(lines[0], &classes, &(struct failure){""}) && classes.count) {
        double sum = 0;
        for (size_t i = 0; i < classes.count; i++)
            sum += classes.items[i].goal;
        assert(fabs(sum - 1) < 1e-9 && !classes.items[classes.count - 1].test_count);
        assert(classes_match(&classes, lines[1], lines[2], lines[3]) < classes.count);
    }
    for (size_t i = 0; i < COUNT_OF(lines); i++)
        free(lines[i]);
    return 0;
}
