#include "base/spelling.h"

#include <ctype.h>
#include <string.h>

enum { NAME_MAX_LENGTH = 63 };

/* Levenshtein's distance, a row at a time. */
static size_t edit_distance(const char *a, const char *b)
{
    size_t row[NAME_MAX_LENGTH + 1], width = strlen(b);
    for (size_t j = 0; j <= width; j++)
        row[j] = j;
    for (size_t i = 0; a[i]; i++) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j <= width; j++) {
            bool differs = tolower((unsigned char)a[i]) != tolower((unsigned char)b[j - 1]);
            size_t best = min_u64(diagonal + differs, min_u64(row[j], row[j - 1]) + 1);
            diagonal = row[j];
            row[j] = best;
        }
    }
    return row[width];
}

void spelling_offer(struct spelling *spelling, const char *name)
{
    if (strlen(name) > NAME_MAX_LENGTH || strlen(spelling->typed) > NAME_MAX_LENGTH)
        return;
    size_t distance = edit_distance(spelling->typed, name);
    bool close = distance <= max_u64(2, strlen(name) / 3);
    if (close && (!spelling->nearest || distance < spelling->distance)) {
        spelling->nearest = name;
        spelling->distance = distance;
    }
}
