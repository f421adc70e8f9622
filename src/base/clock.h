/* Time, in seconds. */
#pragma once

#include <pthread.h>

/* Never goes back; for rates and deadlines. */
double clock_now(void);

/* Since 1970; for whatever is stored or compared with another machine's clock. */
double clock_wall(void);

void clock_sleep(double seconds);

/* Waits for `condition`, at most until clock_now() reaches `deadline`. */
void clock_wait_until(pthread_cond_t *condition, pthread_mutex_t *mutex, double deadline);
