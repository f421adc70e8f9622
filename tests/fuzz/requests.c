/* Request traces for replay: tables, access logs and oracleGeneral. */
#include "fuzz.h"

#include "replay/import.h"
#include "replay/log_line.h"

#include <math.h>

static void check_workload(struct workload *workload)
{
    static struct record batch[SPOOL_BATCH];
    if (!workload_finish(workload, NULL))
        return;
    size_t count = spool_read(&workload->spool, 0, batch, NULL);
    assert(count > 0);
    for (size_t i = 0; i < count; i++) {
        assert(isfinite(batch[i].time) && batch[i].title < workload->count);
        assert(i == 0 || batch[i - 1].time <= batch[i].time);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct failure failure = {""};
    struct text notes = {0};
    struct import import = {.workload = workload_create(), .notes = &notes};
    if (import_requests(&import, fuzz_file(data, size), NULL, &failure))
        check_workload(import.workload);
    else
        assert(failure.text[0]);
    import_free(&import);
    workload_free(import.workload);
    text_free(&notes);

    /* Only a replay with titles looks at a log's paths. */
    struct log_line line;
    char *text = fuzz_take(&(struct fuzz_input){data, size}, '\n');
    if (log_line_parse(text, &line))
        log_line_decode_path(&line);
    free(text);
    return 0;
}
