#include "web/listener.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    BACKLOG = 128,
    ACCEPTS_PER_TURN = 8,
    SEND_BUFFER_BYTES = 128 << 10
};

struct listener {
    uv_poll_t poll;
    int fd;
    int spare_fd;
    char address[INET6_ADDRSTRLEN];
    unsigned port;
    listener_accept_fn *accept;
    void *context;
};

union socket_address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

static struct in6_addr as_ipv6(const union socket_address *address)
{
    if (address->any.sa_family == AF_INET6)
        return address->v6.sin6_addr;
    struct in6_addr mapped = {.s6_addr = {[10] = 0xff, [11] = 0xff}};
    memcpy(&mapped.s6_addr[12], &address->v4.sin_addr, sizeof address->v4.sin_addr);
    return mapped;
}

/* With no descriptor left, a waiting client would keep the loop spinning. */
static void shed_client(struct listener *listener)
{
    close(listener->spare_fd);
    int fd = accept4(listener->fd, NULL, NULL, SOCK_CLOEXEC);
    if (fd >= 0)
        close(fd);
    listener->spare_fd = fcntl(listener->fd, F_DUPFD_CLOEXEC, 0);
}

static void on_readable(uv_poll_t *poll, int status, int events)
{
    (void)status, (void)events;
    struct listener *listener = poll->data;
    for (unsigned i = 0; i < ACCEPTS_PER_TURN; i++) {
        union socket_address peer = {0};
        socklen_t size = sizeof peer;
        int fd = accept4(listener->fd, &peer.any, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (fd < 0 && (errno == EMFILE || errno == ENFILE))
            shed_client(listener);
        if (fd < 0)
            return;
        listener->accept(listener->context, fd, as_ipv6(&peer));
    }
}

static int open_socket(const char *text, unsigned port)
{
    union socket_address address = {0};
    if (uv_ip4_addr(text, (int)port, &address.v4) < 0 &&
        uv_ip6_addr(text, (int)port, &address.v6) < 0)
        return -EINVAL;
    int fd = socket(address.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -errno;
    int on = 1;
    /* Clients inherit these. A small buffer keeps what a slow one sees recent. */
    int send_buffer_bytes = SEND_BUFFER_BYTES;
    setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &send_buffer_bytes, sizeof send_buffer_bytes);
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    setsockopt(fd, IPPROTO_IP, IP_FREEBIND, &on, sizeof on);
    if (bind(fd, &address.any, sizeof address) < 0 || listen(fd, BACKLOG) < 0) {
        int result = -errno;
        close(fd);
        return result;
    }
    return fd;
}

struct listener *listener_open(uv_loop_t *loop, const char *address, unsigned port,
                               listener_accept_fn *accept, void *context, struct web_error *error)
{
    struct listener *listener = malloc(sizeof *listener);
    int fd = listener ? open_socket(address, port) : -ENOMEM;
    if (fd < 0) {
        snprintf(error->text, sizeof error->text, "cannot listen on TCP port %u of %s: %s; %s",
                 port, address, strerror(-fd),
                 fd == -EADDRINUSE ? "stop what has the port, or change web.port"
                                   : "check web.bind, and use a web.port from 1024 up");
        free(listener);
        return NULL;
    }
    *listener = (struct listener){.fd = fd,
                                  .spare_fd = fcntl(fd, F_DUPFD_CLOEXEC, 0),
                                  .port = port,
                                  .accept = accept,
                                  .context = context};
    snprintf(listener->address, sizeof listener->address, "%s", address);
    uv_poll_init(loop, &listener->poll, fd);
    listener->poll.data = listener;
    uv_poll_start(&listener->poll, UV_READABLE, on_readable);
    return listener;
}

static void on_closed(uv_handle_t *handle)
{
    free(handle->data);
}

void listener_close(struct listener *listener)
{
    if (!listener)
        return;
    uv_close((uv_handle_t *)&listener->poll, on_closed);
    close(listener->spare_fd);
    close(listener->fd);
}

/* The old one goes first, since the two may share the port. Its memory lasts this loop turn. */
bool listener_move(struct listener **listener, const char *address, unsigned port,
                   struct web_error *error)
{
    const struct listener *old = *listener;
    if (old->port == port && strcmp(old->address, address) == 0)
        return true;
    listener_close(*listener);
    *listener = listener_open(old->poll.loop, address, port, old->accept, old->context, error);
    if (*listener)
        return true;
    struct web_error ignored;
    *listener =
        listener_open(old->poll.loop, old->address, old->port, old->accept, old->context, &ignored);
    return false;
}
