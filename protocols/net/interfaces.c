#include "protocols/net/interfaces.h"

#include <ifaddrs.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <netpacket/packet.h>
#include <string.h>
#include <unistd.h>

/* An address may carry a label such as eth0:1. */
static const struct sockaddr_ll *link_of(const struct ifaddrs *all, const char *name)
{
    size_t length = strcspn(name, ":");
    for (; all; all = all->ifa_next) {
        if (all->ifa_addr && all->ifa_addr->sa_family == AF_PACKET &&
            strncmp(all->ifa_name, name, length) == 0 && !all->ifa_name[length])
            return (const struct sockaddr_ll *)(const void *)all->ifa_addr;
    }
    return NULL;
}

void interfaces_read(struct interfaces *interfaces)
{
    struct ifaddrs *all = NULL;
    if (getifaddrs(&all) < 0)
        return;
    interfaces->count = 0;
    for (const struct ifaddrs *one = all; one && interfaces->count < INTERFACES_MAX;
         one = one->ifa_next) {
        bool is_ipv4 = one->ifa_addr && one->ifa_addr->sa_family == AF_INET;
        const struct sockaddr_ll *link = is_ipv4 ? link_of(all, one->ifa_name) : NULL;
        if (!link)
            continue;
        struct interface *interface = &interfaces->at[interfaces->count++];
        *interface = (struct interface){
            .index = (unsigned)link->sll_ifindex,
            .address =
                ntohl(((const struct sockaddr_in *)(const void *)one->ifa_addr)->sin_addr.s_addr),
            .takes_multicast = one->ifa_flags & (IFF_MULTICAST | IFF_LOOPBACK),
        };
        if (link->sll_halen == MAC_BYTES)
            memcpy(interface->mac, link->sll_addr, MAC_BYTES);
    }
    freeifaddrs(all);
}

const struct interface *interfaces_find(const struct interfaces *interfaces, uint32_t address)
{
    for (size_t i = 0; i < interfaces->count; i++) {
        if (interfaces->at[i].address == address)
            return &interfaces->at[i];
    }
    return NULL;
}

int interfaces_open_watch(void)
{
    struct sockaddr_nl groups = {.nl_family = AF_NETLINK,
                                 .nl_groups = RTMGRP_LINK | RTMGRP_IPV4_IFADDR};
    int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, NETLINK_ROUTE);
    if (fd >= 0 && bind(fd, (struct sockaddr *)&groups, sizeof groups) < 0) {
        close(fd);
        return -1;
    }
    return fd;
}

/* What changed does not matter: the whole table is read again. */
void interfaces_drain_watch(int fd)
{
    char byte;
    while (recv(fd, &byte, 1, 0) >= 0 || errno == ENOBUFS)
        continue;
}
