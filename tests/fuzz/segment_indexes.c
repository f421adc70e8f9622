/* A file's sidx or Cues. The input is the index's offset, in one byte, and the file's start. */
#include "fuzz.h"

#include "media/playlist/playlist.h"

#define FILE_SIZE MIB

static bool read_file(void *context, void *buffer, size_t length, uint64_t offset)
{
    const struct fuzz_input *file = context;
    assert(offset <= FILE_SIZE && length <= FILE_SIZE - offset);
    memset(buffer, 0, length);
    if (offset < file->size)
        memcpy(buffer, file->data + offset, min_u64(length, file->size - offset));
    return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (!size)
        return 0;
    struct fuzz_input file = {data + 1, size - 1};
    struct playlist_track track = {.needs_index = true};
    playlist_append(&track, (struct playlist_piece){strdup("f"), {data[0], file.size}, 0, true});
    bool read = playlist_read_index(&track, FILE_SIZE, read_file, &file, NULL);
    assert(read == (track.piece_count > 1) && read != track.needs_index);
    for (size_t i = 1; i < track.piece_count; i++) {
        const struct playlist_piece *piece = &track.pieces[i];
        assert(extent_length(piece->range) && piece->range.end <= FILE_SIZE &&
               piece->duration >= 0);
        assert(i == 1 || piece->range.start >= piece[-1].range.end);
    }
    playlist_free_track(&track);
    return 0;
}
