/* The walk through a container's elements that weir does itself, beside libavformat. */
#include "fuzz.h"

#include "media/index/container.h"

/* In place of the indexer's window, which asks another process: here the whole file is at hand. */
const uint8_t *input_at(struct input *input, uint64_t offset, size_t need, size_t want)
{
    (void)need, (void)want;
    assert(offset <= input->size);
    return input->window + offset;
}

static void walk(const struct container *container, const uint8_t *data, struct outline *outline)
{
    while (container->step && outline->next < outline->size) {
        uint8_t bytes[OUTLINE_STEP_BYTES] = {0};
        uint64_t before = outline->next;
        memcpy(bytes, data + before, min_u64(sizeof bytes, outline->size - before));
        if (!container->step(outline, bytes))
            return;
        assert(outline->next > before && outline->next <= outline->size);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct container *container = container_recognise(data, size);
    if (!container)
        return 0;
    struct input input = {.size = size, .window = (uint8_t *)data};
    struct outline search = {.size = size}, scan = {.size = size};
    struct index_place place = {0};
    if (container->find_index && container->find_index(&input, &search, &place))
        assert(place.start <= place.end && place.end <= size);
    walk(container, data, &scan);
    outline_free(&search);
    outline_free(&scan);
    return 0;
}
