/* A derived title is made here from another, its source, and goes when that is purged or changes.
 * It outlasts its source's eviction. Its key is the source's, then the mark and a name. */
#pragma once

#define DERIVED_MARK "#weir/"
/* A field in its head: the processor's seconds that it took to make. */
#define DERIVED_COST "Weir-Transcode-Seconds"
