#include "fuzz.h"
#include "protocols/artnet/codec.h"

#include <jansson.h>

static void check_address(const struct artnet_address *address)
{
    json_t *names = json_pack("[ss]", address->port_name, address->long_name);
    REQUIRE(names); /* they are UTF-8 */
    json_decref(names);
    REQUIRE(artnet_apply_switches(address, 0x1234, 1) <= ARTNET_ADDRESS_MAX);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    struct artnet_packet packet;
    artnet_parse(bytes, length, &packet);
    if (packet.kind == ARTNET_DMX) {
        REQUIRE_WITHIN(packet.dmx.slots, packet.dmx.length, bytes, length);
        REQUIRE(packet.dmx.length <= 512 && packet.dmx.universe <= ARTNET_ADDRESS_MAX);
    } else if (packet.kind == ARTNET_TOD_REQUEST) {
        REQUIRE_WITHIN(packet.tod.addresses, packet.tod.count, bytes, length);
    } else if (packet.kind == ARTNET_RDM) {
        REQUIRE_WITHIN(packet.rdm.message, packet.rdm.length, bytes, length);
    } else if (packet.kind == ARTNET_ADDRESS) {
        check_address(&packet.address);
    }
    return 0;
}
