#include "protocols/net/memberships.h"

#include <errno.h>
#include <netinet/in.h>
#include <stdbool.h>
#include <stdlib.h>
#include <unistd.h>

static bool join_with_latest(const struct memberships *memberships, const struct ip_mreqn *request)
{
    errno = ENOBUFS;
    return memberships->fd_count > 0 &&
           (setsockopt(memberships->fds[memberships->fd_count - 1], IPPROTO_IP, IP_ADD_MEMBERSHIP,
                       request, sizeof *request) == 0 ||
            errno == EADDRINUSE);
}

static bool add_socket(struct memberships *memberships)
{
    int *fds = reallocarray(memberships->fds, memberships->fd_count + 1, sizeof *fds);
    if (!fds)
        return false;
    memberships->fds = fds;
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd >= 0)
        fds[memberships->fd_count++] = fd;
    return fd >= 0;
}

void memberships_join(struct memberships *memberships, uint32_t group, unsigned interface_index)
{
    struct ip_mreqn request = {.imr_multiaddr = {htonl(group)},
                               .imr_ifindex = (int)interface_index};
    /* A fresh socket that is refused too will not be helped by another. */
    if (join_with_latest(memberships, &request) ||
        (errno == ENOBUFS && memberships->error != ENOBUFS && add_socket(memberships) &&
         join_with_latest(memberships, &request))) {
        memberships->joined++;
    } else {
        memberships->failed++;
        memberships->error = errno;
    }
}

void memberships_clear(struct memberships *memberships)
{
    for (size_t i = 0; i < memberships->fd_count; i++)
        close(memberships->fds[i]);
    free(memberships->fds);
    *memberships = (struct memberships){0};
}
