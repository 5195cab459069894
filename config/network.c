#include "config/network.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool ipv4_network_parse(const char *text, struct ipv4_network *network)
{
    char host[INET_ADDRSTRLEN];
    size_t length = strcspn(text, "/");
    struct in_addr address;
    snprintf(host, sizeof host, "%.*s", (int)length, text);
    if (length >= sizeof host || inet_pton(AF_INET, host, &address) != 1)
        return false;

    unsigned long prefix = 32;
    if (text[length] == '/') {
        char *end;
        prefix = strtoul(text + length + 1, &end, 10);
        if (!isdigit((unsigned char)text[length + 1]) || *end || prefix > 32)
            return false;
    }
    network->mask = prefix ? UINT32_MAX << (32 - prefix) : 0;
    network->address = ntohl(address.s_addr) & network->mask;
    return true;
}

bool is_ipv6_address(const char *text)
{
    struct in6_addr address;
    return inet_pton(AF_INET6, text, &address) == 1;
}
