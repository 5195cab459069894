#include "protocols/ddp/ddp.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    struct ddp_packet packet;
    ddp_parse(bytes, length, &packet);
    if (packet.kind == DDP_DATA)
        REQUIRE_WITHIN(packet.data, packet.length, bytes, length);
    return 0;
}
