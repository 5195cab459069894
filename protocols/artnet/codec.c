#include "protocols/artnet/codec.h"

#include "protocols/net/wire.h"

#include <stdio.h>
#include <string.h>

#define SIGNATURE "Art-Net"

enum {
    OP_POLL = 0x2000,
    OP_POLL_REPLY = 0x2100,
    OP_DMX = 0x5000,
    OP_SYNC = 0x5200,
    OP_ADDRESS = 0x6000,
    OP_TOD_REQUEST = 0x8000,
    OP_TOD_DATA = 0x8100,
    OP_TOD_CONTROL = 0x8200,
    OP_RDM = 0x8300,
};

enum {
    AT_OPCODE = 8,
    AT_VERSION = 10,
    HEADER_BYTES = 12,
    PROTOCOL_VERSION = 14,
    UDP_PORT = 6454
};
enum {
    POLL_FLAGS = 12,
    POLL_TOP = 14,
    POLL_BOTTOM = 16,
    POLL_BYTES = 18
};
enum {
    POLL_REPLY_ON_CHANGE = 0x02,
    POLL_TARGETED = 0x20
};
enum {
    DMX_SEQUENCE = 12,
    DMX_PHYSICAL,
    DMX_SUB_UNI,
    DMX_NET,
    DMX_LENGTH,
    DMX_DATA = 18,
    DMX_SLOTS_MAX = 512
};
enum {
    ADDRESS_NET = 12,
    ADDRESS_BIND_INDEX = 13,
    ADDRESS_PORT_NAME = 14,
    ADDRESS_LONG_NAME = 32,
    ADDRESS_SW_OUT = 100,
    ADDRESS_SUB = 104,
    ADDRESS_COMMAND = 106,
    ADDRESS_BYTES = 107,
};
enum {
    SWITCH_DEFAULT = 0x00,
    SWITCH_STORE = 0x80
};
enum {
    RDM_VERSION = 12,
    TOD_PORT = 13,
    TOD_BIND_INDEX = 20,
    RDM_NET = 21,
    RDM_COMMAND = 22,
    RDM_ADDRESS = 23,
    RDM_DATA = 24,
    TOD_TOTAL = 24,
    TOD_BLOCK = 26,
    TOD_COUNT = 27,
    TOD_UIDS = 28,
    TOD_ADDRESSES_MAX = 32,
    TOD_FLUSH = 1,
};
enum {
    REPLY_IP = 10,
    REPLY_PORT = 14,
    REPLY_FIRMWARE = 16,
    REPLY_NET = 18,
    REPLY_SUB = 19,
    REPLY_OEM = 20,
    REPLY_STATUS1 = 23,
    REPLY_ESTA = 24,
    REPLY_PORT_NAME = 26,
    REPLY_LONG_NAME = 44,
    REPLY_REPORT = 108,
    REPLY_PORT_COUNT = 172,
    REPLY_PORT_TYPE = 174,
    REPLY_GOOD_OUTPUT_A = 182,
    REPLY_SW_OUT = 190,
    REPLY_MAC = 201,
    REPLY_BIND_IP = 207,
    REPLY_BIND_INDEX = 211,
    REPLY_STATUS2 = 212,
    REPLY_GOOD_OUTPUT_B = 213,
    REPLY_STATUS3 = 217,
    REPORT_SIZE = 64,
};
enum {
    STATUS1_RDM = 0x02,
    STATUS1_BY_PANEL = 0x10,
    STATUS1_BY_NETWORK = 0x20
};
enum {
    STATUS2_WEB = 0x01,
    STATUS2_15_BIT = 0x08,
    STATUS2_RDM_SWITCHABLE = 0x80
};
enum {
    STATUS3_FAILSAFE_PROGRAMMABLE = 0x20
};
enum {
    PORT_OUTPUTS_DMX = 0x80
};
enum {
    OUTPUT_LTP = 0x02,
    OUTPUT_SHORT = 0x04,
    OUTPUT_MERGING = 0x08,
    OUTPUT_ACTIVE = 0x80
};
enum {
    OUTPUT_NO_BACKGROUND_DISCOVERY = 0x10,
    OUTPUT_NOT_DISCOVERING = 0x20,
    OUTPUT_RDM_OFF = 0x80
};

static unsigned port_address(unsigned net, unsigned sub_uni)
{
    return (net << 8 | sub_uni) & ARTNET_ADDRESS_MAX;
}

/* Fields that a short poll lacks count as 0. */
static enum artnet_kind parse_poll(const uint8_t *bytes, size_t length, struct artnet_poll *poll)
{
    uint8_t padded[POLL_BYTES] = {0};
    memcpy(padded, bytes, length < POLL_BYTES ? length : POLL_BYTES);
    bool targeted = padded[POLL_FLAGS] & POLL_TARGETED;
    poll->reply_on_change = padded[POLL_FLAGS] & POLL_REPLY_ON_CHANGE;
    poll->bottom = targeted ? get_be16(padded + POLL_BOTTOM) : 0;
    poll->top = targeted ? get_be16(padded + POLL_TOP) : ARTNET_ADDRESS_MAX;
    return ARTNET_POLL;
}

/* Senders get the length field wrong in both directions, so the smaller of the two counts. */
static enum artnet_kind parse_dmx(const uint8_t *bytes, size_t length, struct artnet_dmx *dmx)
{
    if (length < DMX_LENGTH)
        return ARTNET_MALFORMED;
    dmx->universe = port_address(bytes[DMX_NET], bytes[DMX_SUB_UNI]);
    if (length <= DMX_DATA || get_be16(bytes + DMX_LENGTH) == 0)
        return ARTNET_MALFORMED_DMX;
    dmx->sequence = bytes[DMX_SEQUENCE];
    dmx->physical = bytes[DMX_PHYSICAL];
    dmx->slots = bytes + DMX_DATA;
    dmx->length = get_be16(bytes + DMX_LENGTH);
    if (dmx->length > length - DMX_DATA)
        dmx->length = length - DMX_DATA;
    if (dmx->length > DMX_SLOTS_MAX)
        dmx->length = DMX_SLOTS_MAX;
    return ARTNET_DMX;
}

static enum artnet_kind parse_address(const uint8_t *bytes, size_t length,
                                      struct artnet_address *address)
{
    if (length < ADDRESS_BYTES)
        return ARTNET_MALFORMED;
    address->page = bytes[ADDRESS_BIND_INDEX] ? bytes[ADDRESS_BIND_INDEX] - 1U : 0;
    address->net_switch = bytes[ADDRESS_NET];
    address->sub_switch = bytes[ADDRESS_SUB];
    address->sw_out = bytes[ADDRESS_SW_OUT];
    address->command = bytes[ADDRESS_COMMAND];
    get_text(address->port_name, bytes + ADDRESS_PORT_NAME, ARTNET_PORT_NAME_SIZE - 1);
    get_text(address->long_name, bytes + ADDRESS_LONG_NAME, ARTNET_LONG_NAME_SIZE - 1);
    return ARTNET_ADDRESS;
}

static enum artnet_kind parse_rdm_carrier(unsigned opcode, const uint8_t *bytes, size_t length,
                                          struct artnet_packet *packet)
{
    if (length < RDM_DATA)
        return ARTNET_MALFORMED;
    if (opcode == OP_RDM) {
        packet->rdm = (struct artnet_rdm){port_address(bytes[RDM_NET], bytes[RDM_ADDRESS]),
                                          bytes + RDM_DATA, length - RDM_DATA};
        return bytes[RDM_COMMAND] == 0 ? ARTNET_RDM : ARTNET_IGNORED;
    }
    bool is_control = opcode == OP_TOD_CONTROL;
    packet->tod = (struct artnet_tod_request){
        .net = bytes[RDM_NET] & 0x7fU,
        .addresses = bytes + (is_control ? RDM_ADDRESS : RDM_DATA),
        .count = is_control ? 1 : bytes[RDM_ADDRESS],
        .flush = is_control && bytes[RDM_COMMAND] == TOD_FLUSH,
    };
    bool fits = is_control ||
                (packet->tod.count <= TOD_ADDRESSES_MAX && RDM_DATA + packet->tod.count <= length);
    return fits ? ARTNET_TOD_REQUEST : ARTNET_MALFORMED;
}

static enum artnet_kind parse(const uint8_t *bytes, size_t length, struct artnet_packet *packet)
{
    if (length < HEADER_BYTES || memcmp(bytes, SIGNATURE, sizeof SIGNATURE) != 0)
        return ARTNET_MALFORMED;
    unsigned opcode = bytes[AT_OPCODE] | (unsigned)bytes[AT_OPCODE + 1] << 8;
    if (opcode != OP_POLL_REPLY && get_be16(bytes + AT_VERSION) < PROTOCOL_VERSION)
        return ARTNET_MALFORMED;
    switch (opcode) {
    case OP_DMX:
        return parse_dmx(bytes, length, &packet->dmx);
    case OP_SYNC:
        return ARTNET_SYNC;
    case OP_POLL:
        return parse_poll(bytes, length, &packet->poll);
    case OP_ADDRESS:
        return parse_address(bytes, length, &packet->address);
    case OP_TOD_REQUEST:
    case OP_TOD_CONTROL:
    case OP_RDM:
        return parse_rdm_carrier(opcode, bytes, length, packet);
    default:
        return ARTNET_IGNORED;
    }
}

void artnet_parse(const uint8_t *bytes, size_t length, struct artnet_packet *packet)
{
    packet->kind = parse(bytes, length, packet);
}

static unsigned apply_switch(unsigned byte, unsigned shift, unsigned mask, unsigned current,
                             unsigned configured)
{
    unsigned source = byte & SWITCH_STORE      ? byte << shift
                      : byte == SWITCH_DEFAULT ? configured
                                               : current;
    return source & mask << shift;
}

unsigned artnet_apply_switches(const struct artnet_address *address, unsigned current,
                               unsigned configured)
{
    return apply_switch(address->net_switch, 8, 0x7f, current, configured) |
           apply_switch(address->sub_switch, 4, 0x0f, current, configured) |
           apply_switch(address->sw_out, 0, 0x0f, current, configured);
}

static void begin(uint8_t *out, size_t length, unsigned opcode)
{
    memset(out, 0, length);
    memcpy(out, SIGNATURE, sizeof SIGNATURE);
    put_le16(out + AT_OPCODE, opcode);
    put_be16(out + AT_VERSION, PROTOCOL_VERSION);
}

static void put_port(const struct artnet_reply *reply, uint8_t *out)
{
    out[REPLY_NET] = (uint8_t)(reply->universe >> 8);
    out[REPLY_SUB] = reply->universe >> 4 & 0x0f;
    out[REPLY_SW_OUT] = (uint8_t)(reply->universe & (reply->subnet_in_sw_out ? 0xffU : 0x0fU));
    put_be16(out + REPLY_PORT_COUNT, 1);
    out[REPLY_PORT_TYPE] = PORT_OUTPUTS_DMX;
    out[REPLY_GOOD_OUTPUT_A] =
        (uint8_t)((reply->outputting ? OUTPUT_ACTIVE : 0) | (reply->merging ? OUTPUT_MERGING : 0) |
                  (reply->shorted ? OUTPUT_SHORT : 0) | (reply->ltp ? OUTPUT_LTP : 0));
    out[REPLY_GOOD_OUTPUT_B] = (uint8_t)(OUTPUT_NOT_DISCOVERING | OUTPUT_NO_BACKGROUND_DISCOVERY |
                                         (reply->rdm_enabled ? 0 : OUTPUT_RDM_OFF));
}

void artnet_build_reply(const struct artnet_reply *reply, uint8_t out[ARTNET_REPLY_BYTES])
{
    char report[2 * REPORT_SIZE];
    snprintf(report, sizeof report, "#%04x [%04u] %s", (unsigned)reply->report_code,
             reply->replies_sent % 10000, reply->report);

    begin(out, ARTNET_REPLY_BYTES, OP_POLL_REPLY);
    put_be32(out + REPLY_IP, reply->ip); /* over the version, which this packet lacks */
    put_le16(out + REPLY_PORT, UDP_PORT);
    put_be16(out + REPLY_FIRMWARE, reply->firmware);
    put_be16(out + REPLY_OEM, reply->oem_code);
    put_le16(out + REPLY_ESTA, reply->esta_code);
    put_text(out + REPLY_PORT_NAME, ARTNET_PORT_NAME_SIZE - 1, reply->port_name);
    put_text(out + REPLY_LONG_NAME, ARTNET_LONG_NAME_SIZE - 1, reply->long_name);
    put_text(out + REPLY_REPORT, REPORT_SIZE - 1, report);
    memcpy(out + REPLY_MAC, reply->mac, sizeof reply->mac);
    put_be32(out + REPLY_BIND_IP, reply->ip);
    out[REPLY_BIND_INDEX] = (uint8_t)(reply->page + 1);
    out[REPLY_STATUS1] =
        (uint8_t)((int)reply->indicator << 6 | (reply->has_rdm ? STATUS1_RDM : 0) |
                  (reply->addressed_by_network ? STATUS1_BY_NETWORK : STATUS1_BY_PANEL));
    out[REPLY_STATUS2] =
        (uint8_t)(STATUS2_15_BIT | (reply->has_web ? STATUS2_WEB : 0) |
                  (reply->has_rdm && reply->programmable ? STATUS2_RDM_SWITCHABLE : 0));
    out[REPLY_STATUS3] = (uint8_t)(reply->failsafe << 6 |
                                   (reply->programmable ? STATUS3_FAILSAFE_PROGRAMMABLE : 0U));
    if (reply->has_port)
        put_port(reply, out);
}

static void begin_rdm_carrier(uint8_t *out, size_t length, unsigned opcode, unsigned universe)
{
    begin(out, length, opcode);
    out[RDM_VERSION] = 1;
    out[RDM_NET] = (uint8_t)(universe >> 8);
    out[RDM_ADDRESS] = (uint8_t)universe;
}

size_t artnet_build_tod(const struct artnet_tod *tod, size_t block,
                        uint8_t out[ARTNET_TOD_BYTES_MAX])
{
    size_t first = block * ARTNET_UIDS_PER_PACKET;
    size_t count =
        tod->total - first < ARTNET_UIDS_PER_PACKET ? tod->total - first : ARTNET_UIDS_PER_PACKET;
    begin_rdm_carrier(out, TOD_UIDS, OP_TOD_DATA, tod->universe);
    out[TOD_PORT] = 1;
    out[TOD_BIND_INDEX] = (uint8_t)(tod->page + 1);
    put_be16(out + TOD_TOTAL, (unsigned)tod->total);
    out[TOD_BLOCK] = (uint8_t)block;
    out[TOD_COUNT] = (uint8_t)count;
    if (count > 0)
        memcpy(out + TOD_UIDS, tod->uids + first * ARTNET_UID_BYTES, count * ARTNET_UID_BYTES);
    return TOD_UIDS + count * ARTNET_UID_BYTES;
}

size_t artnet_build_rdm(const struct artnet_rdm *rdm, uint8_t out[ARTNET_RDM_BYTES_MAX])
{
    begin_rdm_carrier(out, RDM_DATA, OP_RDM, rdm->universe);
    memcpy(out + RDM_DATA, rdm->message, rdm->length);
    return RDM_DATA + rdm->length;
}
