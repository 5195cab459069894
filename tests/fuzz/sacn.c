#include "fuzz.h"
#include "protocols/sacn/codec.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    struct sacn_packet packet;
    sacn_parse(bytes, length, &packet);
    if (packet.kind == SACN_DATA || packet.kind == SACN_SYNC)
        REQUIRE_WITHIN(packet.cid, SACN_CID_BYTES, bytes, length);
    if (packet.kind == SACN_DATA) {
        REQUIRE_WITHIN(packet.name, SACN_NAME_BYTES, bytes, length);
        REQUIRE_WITHIN(packet.slots, packet.length, bytes, length);
        REQUIRE(packet.length <= 512 && packet.priority <= 200 && packet.universe >= 1);
    }
    return 0;
}
