/* The least that any gateway must do: receive a frame's packets, and make one ioctl. */
#include <fcntl.h>
#include <linux/spi/spidev.h>
#include <netinet/in.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>

enum {
    UNIVERSE_AT = 14
};

int main(int argc, char **argv)
{
    if (argc != 3) {
        fputs("Usage: floor PORT UNIVERSES\n", stderr);
        return 2;
    }
    struct sockaddr_in address = {.sin_family = AF_INET,
                                  .sin_port = htons((uint16_t)strtoul(argv[1], NULL, 10)),
                                  .sin_addr = {htonl(INADDR_LOOPBACK)}};
    unsigned long last_universe = strtoul(argv[2], NULL, 10) - 1;
    int spi = open("/dev/spidev0.0", O_RDWR);
    int udp = socket(AF_INET, SOCK_DGRAM, 0);
    if (spi < 0 || bind(udp, (struct sockaddr *)&address, sizeof address) < 0) {
        perror("floor");
        return 1;
    }
    for (;;) {
        uint8_t packet[600];
        ssize_t length = recv(udp, packet, sizeof packet, 0);
        struct spi_ioc_transfer transfer = {.tx_buf = (uintptr_t)packet, .len = (uint32_t)length};
        if (length > UNIVERSE_AT && packet[UNIVERSE_AT] == last_universe)
            ioctl(spi, SPI_IOC_MESSAGE(1), &transfer);
    }
}
