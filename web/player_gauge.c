/* Measures how fast a client takes what it is sent, for the choice among renditions. The kernel
 * counts the time for which a connection had bytes on their way, so waits for the origin, and
 * pauses between requests, are left out. */
#include "web/player_gauge.h"

#include <linux/tcp.h>
#include <netinet/in.h>
#include <sys/socket.h>

/* Less than both would only fill the client's own buffer. */
#define SAMPLE_BYTES (512 * KIB)
#define SAMPLE_MICROSECONDS 1000000

double player_gauge_sample(struct player_gauge *gauge, int socket)
{
    struct tcp_info info = {0};
    if (getsockopt(socket, IPPROTO_TCP, TCP_INFO, &info, &(socklen_t){sizeof info}) != 0 ||
        info.tcpi_bytes_acked <= gauge->bytes || info.tcpi_busy_time < gauge->microseconds)
        return 0;
    uint64_t bytes = info.tcpi_bytes_acked - gauge->bytes;
    uint64_t microseconds = info.tcpi_busy_time - gauge->microseconds;
    if (bytes < SAMPLE_BYTES && microseconds < SAMPLE_MICROSECONDS)
        return 0;
    *gauge = (struct player_gauge){info.tcpi_bytes_acked, info.tcpi_busy_time};
    return 8e6 * (double)bytes / (double)max_u64(microseconds, 1000);
}
