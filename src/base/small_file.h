/* Files that are read and written whole: settings, tokens, lists. */
#pragma once

#include "base/failure.h"

/* Returns UTF-8 with line feeds, for the caller to free, from a file of at most `limit` bytes in
 * UTF-8 or marked UTF-16, with any line ends. The path "-" is standard input. On failure errno is
 * ENOENT only if the file is missing. */
char *small_file_read_text(const char *path, size_t limit, struct failure *failure);

/* After a crash the file is the old one or the new one, whole. Only its owner can read it. */
bool small_file_replace(const char *path, const char *content, struct failure *failure);
