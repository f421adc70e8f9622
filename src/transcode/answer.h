/* Gives a player's stream its reply. What is made of an original is as fresh, as private and as
 * open to other sites' scripts as the original is. */
#pragma once

#include "transcode/stock.h"

/* `was_made` tells Cache-Status that the request had to wait for a task. */
void answer_segment(struct stream *stream, const struct original *original, struct title *title,
                    bool was_made);
/* For a segment that is not in stock. */
void answer_goods(struct stream *stream, const struct original *original,
                  const struct goods *goods);
void answer_playlist(struct stream *stream, const struct original *original,
                     const struct text *text, bool was_made);
/* The two answers of auto, which hold for one client at one moment. */
void answer_choice(struct stream *stream, const struct original *original, const struct text *text);
void answer_with_source(struct stream *stream, const struct original *original);
/* `original` may be NULL. */
void answer_refusal(struct stream *stream, const struct original *original,
                    const struct refusal *refusal);
