/* The folder origin, spoken to in raw HTTP. */
#include "unit.h"

#include "base/clock.h"
#include "base/text.h"
#include "origin/folder.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

static char scratch[] = "/tmp/weir-folder-XXXXXX";
static struct folder *folder;
static struct text reply;

static void put(const char *path, const char *content)
{
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    fputs(content, file);
    assert_int_equal(fclose(file), 0);
}

static int connect_to(const struct folder *server)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    int length = snprintf(address.sun_path + 1, sizeof address.sun_path - 1, "%s",
                          folder_socket_name(server));
    int peer = socket(AF_UNIX, SOCK_STREAM, 0);
    assert_return_code(connect(peer, (struct sockaddr *)&address,
                               offsetof(struct sockaddr_un, sun_path) + 1 + length),
                       0);
    return peer;
}

static int send_request(int peer, const char *line, const char *fields)
{
    assert_true(peer >= 0);
    assert_true(
        dprintf(peer, "%s HTTP/1.1\r\nHost: x\r\nConnection: close\r\n%s\r\n", line, fields) > 0);
    return peer;
}

/* Reads into `reply` until the server closes, and returns the status. */
static long receive(int peer)
{
    char block[4096];
    text_clear(&reply);
    for (ssize_t count; (count = read(peer, block, sizeof block)) > 0;)
        text_append(&reply, block, (size_t)count);
    close(peer);
    return starts_with(text_string(&reply), "HTTP/1.1 ") ? strtol(reply.data + 9, NULL, 10) : 0;
}

static long ask(const char *line, const char *fields)
{
    return receive(send_request(connect_to(folder), line, fields));
}

static const char *body(void)
{
    return strstr(reply.data, "\r\n\r\n") + 4;
}

#define assert_reply_has(words) assert_non_null(strstr(text_string(&reply), words))

/* "NAME: the last reply's ETag", and then `more`. */
static void with_etag(char fields[128], const char *name, const char *more)
{
    assert_reply_has("ETag: \"");
    const char *etag = strstr(reply.data, "ETag: ") + 6;
    snprintf(fields, 128, "%s: %.*s\r\n%s", name, (int)strcspn(etag, "\r"), etag, more);
}

TEST(files_and_ranges_are_served)
{
    assert_int_equal(ask("GET /sub/a%20b+c.MP4?sig=1", ""), 200);
    assert_string_equal(body(), "0123456789");
    assert_reply_has("Content-Type: video/mp4\r\n");
    assert_int_equal(ask("HEAD /film", "Range: bytes=0-1\r\n"), 200);
    assert_reply_has("Content-Length: 10\r\n");
    assert_string_equal(body(), "");
    assert_int_equal(ask("GET /film", "Range: bytes=-3\r\n"), 206);
    assert_reply_has("Content-Range: bytes 7-9/10\r\n");
    assert_string_equal(body(), "hij");
    assert_int_equal(ask("GET /film", "Range: bytes=8-,1-2\r\n"), 206);
    assert_reply_has("bytes 8-9/10\r\n\r\nij\r\n--");
    assert_reply_has("bytes 1-2/10\r\n\r\nbc\r\n--");
    assert_int_equal(ask("GET /film", "Range: bytes=10-\r\n"), 416);
    assert_reply_has("Content-Range: bytes */10\r\n");
    put("root/empty", "");
    assert_int_equal(ask("GET /empty", ""), 200);
    assert_int_equal(ask("DELETE /film", ""), 405);
}

TEST(a_copy_with_the_same_size_and_date_is_another_version)
{
    struct timespec long_ago[2] = {{.tv_sec = 1000}, {.tv_sec = 1000}};
    char if_none_match[128], if_range[128];
    put("root/copy", "old");
    assert_int_equal(utimensat(AT_FDCWD, "root/copy", long_ago, 0), 0);
    assert_int_equal(ask("GET /copy", ""), 200);
    with_etag(if_none_match, "If-None-Match", "");
    with_etag(if_range, "If-Range", "Range: bytes=1-\r\n");
    assert_int_equal(ask("GET /copy", if_none_match), 304);
    assert_int_equal(ask("GET /copy", if_range), 206);
    assert_int_equal(ask("GET /copy", "If-Match: \"other\"\r\n"), 412);

    clock_sleep(0.02); /* a tick of the file system's clock */
    put("root/copy", "new");
    assert_int_equal(utimensat(AT_FDCWD, "root/copy", long_ago, 0), 0);
    assert_int_equal(ask("GET /copy", if_none_match), 200);
    assert_int_equal(ask("GET /copy", if_range), 200);
    assert_string_equal(body(), "new");
}

TEST(a_file_that_changes_cuts_its_reply)
{
    int file = open("root/big", O_WRONLY | O_CREAT, 0600);
    assert_int_equal(ftruncate(file, 64 * MIB), 0);
    clock_sleep(0.02);
    int peer = send_request(connect_to(folder), "GET /big", "");
    assert_int_equal(recv(peer, &(char){0}, 1, MSG_PEEK), 1);
    assert_int_equal(pwrite(file, "~", 1, 32 * MIB), 1);
    close(file);
    assert_int_equal(receive(peer), 200);
    assert_in_range(reply.length, 1, 32 * MIB);
}

TEST(nothing_outside_is_served)
{
    char absolute[64];
    snprintf(absolute, sizeof absolute, "%s/root/film", scratch);
    assert_false(symlink(absolute, "root/absolute") || symlink("../film", "root/sub/relative") ||
                 symlink("../secret", "root/out") || symlink("..", "root/up") ||
                 symlink("../root-beside", "root/beside") || symlink("loop", "root/loop") ||
                 mkfifo("root/pipe", 0600));
    put("secret", "secret");
    put("root-beside", "secret");
    assert_int_equal(ask("GET /absolute", ""), 200);
    assert_int_equal(ask("GET /sub/relative", ""), 200);

    const char *missing[] = {"GET /out", "GET /up/secret", "GET /beside", "GET /loop", "GET /pipe",
                             "GET /",    "GET /sub",       "GET /film/",  "GET /none"};
    for (size_t i = 0; i < COUNT_OF(missing); i++)
        assert_int_equal(ask(missing[i], ""), 404);
    const char *bad[] = {"GET /../secret",   "GET /%2e%2e/secret", "GET /sub%2f..%2f..%2fsecret",
                         "GET /film%00.mp4", "GET /%zz",           "GET film"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_int_equal(ask(bad[i], ""), 400);
}

TEST(a_folder_that_is_gone_is_down_and_not_empty)
{
    assert_int_equal(rename("root", "away"), 0);
    assert_int_equal(ask("GET /film", ""), 503);
    struct failure failure;
    assert_null(folder_open(&(struct folder_config){.path = "root"}, &failure));
    assert_non_null(strstr(failure.text, "root as an origin folder: No such file"));
    assert_int_equal(rename("away", "root"), 0);
    assert_int_equal(ask("GET /film", ""), 200);
}

TEST(the_rate_is_shared_and_follows_the_latency)
{
    struct folder *slow =
        folder_open(&(struct folder_config){.path = "root", .rate = 800, .latency = 0.1}, NULL);
    struct sockaddr_in address = {.sin_family = AF_INET,
                                  .sin_port = htons(folder_listen(slow, NULL)),
                                  .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    int dialled = socket(AF_INET, SOCK_STREAM, 0);
    assert_int_equal(connect(dialled, (struct sockaddr *)&address, sizeof address), 0);
    double began = clock_now();
    int inner = send_request(connect_to(slow), "GET /film", "");
    assert_int_equal(receive(send_request(dialled, "GET /film", "")), 200);
    assert_int_equal(receive(inner), 200);
    assert_true(clock_now() - began >= 0.3);
    folder_close(slow);
}

TEST(closing_does_not_wait_for_the_link)
{
    struct folder *slow = folder_open(&(struct folder_config){.path = "root", .rate = 1}, NULL);
    int peer = send_request(connect_to(slow), "GET /film", "");
    assert_int_equal(recv(peer, &(char){0}, 1, MSG_PEEK), 1);
    folder_close(slow);
    assert_int_equal(receive(peer), 200);
    assert_string_equal(body(), "");
}

static int set_up(void **state)
{
    (void)state;
    if (!mkdtemp(scratch) || chdir(scratch) || mkdir("root", 0700) || mkdir("root/sub", 0700))
        return -1;
    put("root/film", "abcdefghij");
    put("root/sub/a b+c.MP4", "0123456789");
    folder = folder_open(&(struct folder_config){.path = "root"}, NULL);
    return folder ? 0 : -1;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status, (void)kind, (void)place;
    return remove(path);
}

static int tear_down(void **state)
{
    (void)state;
    folder_close(folder);
    text_free(&reply);
    return nftw(scratch, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

TEST(another_process_gets_no_answer)
{
    pid_t child = fork();
    if (child == 0) {
        static const char request[] = "GET /film HTTP/1.0\r\n\r\n";
        int peer = connect_to(folder);
        send(peer, request, strlen(request), MSG_NOSIGNAL);
        _exit(recv(peer, &(char){0}, 1, 0) > 0);
    }
    int status = -1;
    waitpid(child, &status, 0);
    assert_int_equal(status, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(another_process_gets_no_answer),
        cmocka_unit_test(files_and_ranges_are_served),
        cmocka_unit_test(a_copy_with_the_same_size_and_date_is_another_version),
        cmocka_unit_test(a_file_that_changes_cuts_its_reply),
        cmocka_unit_test(nothing_outside_is_served),
        cmocka_unit_test(a_folder_that_is_gone_is_down_and_not_empty),
        cmocka_unit_test(the_rate_is_shared_and_follows_the_latency),
        cmocka_unit_test(closing_does_not_wait_for_the_link),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
