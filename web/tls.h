/* The process's one certificate, which both ports may use. It can be replaced while they run, as it
 * must be each time that it is renewed. Safe from any thread. */
#pragma once

#include "base/failure.h"
#include "base/settings.h"

#include <curl/curl.h>
#include <microhttpd.h>

/* Whether the settings put this port, TLS_PLAYERS or TLS_ADMIN, behind TLS. */
bool tls_covers(const struct settings *settings, enum tls_ports port);

/* Reads the certificate and key that the settings name, if any. A failure leaves the old in use. */
bool tls_load(const struct settings *settings, struct failure *failure);
/* Once no port is running. */
void tls_unload(void);

/* For MHD_start_daemon: its flags, and the value of MHD_OPTION_ARRAY. */
unsigned tls_daemon_flags(bool is_secure);
const struct MHD_OptionItem *tls_daemon_options(bool is_secure);

/* A certificate names the public host and not the loopback address, so a call to a server on this
 * machine checks its key instead: the one in `file`, or with NULL the one that is loaded. */
bool tls_pin(CURL *curl, const char *file, struct failure *failure);
