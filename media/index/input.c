#include "media/index/input.h"

#include "media/child.h"
#include "media/index/index.h"
#include "media/index/protocol.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void ask(const struct index_request *request)
{
    if (!child_send(CHILD_SOCKET, request, sizeof *request))
        _exit(EXIT_FAILURE);
}

static void hear(void *data, size_t length)
{
    if (!child_receive(CHILD_SOCKET, data, length))
        _exit(EXIT_FAILURE);
}

static void extend(struct input *input, uint64_t limit)
{
    ask(&(struct index_request){.kind = INDEX_READ,
                                .length = min_u64(limit - input->end, MEDIA_READ_MAX),
                                .offset = input->end,
                                .seconds = input->seconds});
    int64_t count;
    hear(&count, sizeof count);
    input->stopped = count == MEDIA_ENOUGH;
    if (!input->stopped) {
        hear(input->window + (input->end - input->start), count);
        input->end += count;
    }
}

static bool move_window(struct input *input, uint64_t offset, size_t capacity)
{
    if (offset >= input->start && offset < input->end)
        memmove(input->window, input->window + (offset - input->start), input->end - offset);
    else
        input->end = offset;
    input->start = offset;
    if (capacity <= input->capacity)
        return true;
    uint8_t *larger = realloc(input->window, capacity);
    if (!larger)
        return false;
    input->window = larger;
    input->capacity = capacity;
    return true;
}

const uint8_t *input_at(struct input *input, uint64_t offset, size_t need, size_t want)
{
    uint64_t needed_end = min_u64(offset + need, input->size);
    if (offset < input->start || needed_end > input->end) {
        uint64_t wanted_end = min_u64(offset + max_u64(need, want), input->size);
        if (!move_window(input, offset, wanted_end - offset))
            return NULL;
        while (input->end < needed_end && !input->stopped)
            extend(input, wanted_end);
    }
    return input->end < needed_end ? NULL : input->window + (offset - input->start);
}

void input_begin_scan(struct input *input)
{
    ask(&(struct index_request){.kind = INDEX_SCAN});
    input->start = input->end = 0;
}
