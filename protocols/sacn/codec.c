#include "protocols/sacn/codec.h"

#include "protocols/net/wire.h"

#include <string.h>

enum {
    ROOT_VECTOR = 18,
    ROOT_CID = 22,
    FRAMING_VECTOR = 40
};
enum {
    ROOT_DRAFT = 3,
    ROOT_DATA = 4,
    ROOT_EXTENDED = 8,
    FRAMING_SYNC = 1,
    FRAMING_DATA = 2
};
enum {
    SYNC_UNIVERSE = 45,
    SYNC_BYTES = 49
};
enum {
    DATA_NAME = 44,
    DATA_PRIORITY = 108,
    DATA_SYNC_UNIVERSE = 109,
    DATA_SEQUENCE = 111,
    DATA_OPTIONS = 112,
    DATA_UNIVERSE = 113,
    DATA_PROPERTIES = 117,
    DATA_COUNT = 123,
    DATA_START_CODE = 125,
    DATA_SLOTS = 126,
};
enum {
    OPTION_RUNS_FREE = 0x20,
    OPTION_TERMINATED = 0x40,
    OPTION_PREVIEW = 0x80
};
enum {
    UNIVERSE_MAX = 63999,
    PRIORITY_MAX = 200,
    SLOTS_MAX = 512
};

static bool is_universe(unsigned number)
{
    return number >= 1 && number <= UNIVERSE_MAX;
}

static enum sacn_kind parse_data(const uint8_t *bytes, size_t length, struct sacn_packet *packet)
{
    static const uint8_t set_property[] = {0x02, 0xa1, 0x00, 0x00, 0x00, 0x01};
    if (length < DATA_SLOTS || get_be32(bytes + FRAMING_VECTOR) != FRAMING_DATA ||
        !is_universe(get_be16(bytes + DATA_UNIVERSE)))
        return SACN_MALFORMED;
    packet->universe = get_be16(bytes + DATA_UNIVERSE);
    size_t count = get_be16(bytes + DATA_COUNT);
    if (memcmp(bytes + DATA_PROPERTIES, set_property, sizeof set_property) != 0 || count < 1 ||
        count > SLOTS_MAX + 1 || DATA_START_CODE + count > length ||
        bytes[DATA_PRIORITY] > PRIORITY_MAX)
        return SACN_MALFORMED;

    unsigned sync_universe = get_be16(bytes + DATA_SYNC_UNIVERSE);
    packet->name = bytes + DATA_NAME;
    packet->priority = bytes[DATA_PRIORITY];
    packet->sequence = bytes[DATA_SEQUENCE];
    packet->sync_universe = is_universe(sync_universe) ? sync_universe : 0;
    packet->preview = bytes[DATA_OPTIONS] & OPTION_PREVIEW;
    packet->terminated = bytes[DATA_OPTIONS] & OPTION_TERMINATED;
    packet->runs_free = bytes[DATA_OPTIONS] & OPTION_RUNS_FREE;
    packet->start_code = bytes[DATA_START_CODE];
    packet->slots = bytes + DATA_SLOTS;
    packet->length = count - 1;
    return SACN_DATA;
}

static enum sacn_kind parse(const uint8_t *bytes, size_t length, struct sacn_packet *packet)
{
    static const uint8_t preamble[] = "\x00\x10\x00\x00"
                                      "ASC-E1.17\0\0";
    if (length < SYNC_BYTES || memcmp(bytes, preamble, sizeof preamble) != 0)
        return SACN_MALFORMED;
    packet->cid = bytes + ROOT_CID;
    switch (get_be32(bytes + ROOT_VECTOR)) {
    case ROOT_DATA:
        return parse_data(bytes, length, packet);
    case ROOT_EXTENDED:
        if (get_be32(bytes + FRAMING_VECTOR) != FRAMING_SYNC)
            return SACN_IGNORED;
        packet->sync_universe = get_be16(bytes + SYNC_UNIVERSE);
        return is_universe(packet->sync_universe) ? SACN_SYNC : SACN_MALFORMED;
    case ROOT_DRAFT:
        return SACN_IGNORED;
    default:
        return SACN_MALFORMED;
    }
}

void sacn_parse(const uint8_t *bytes, size_t length, struct sacn_packet *packet)
{
    *packet = (struct sacn_packet){0};
    packet->kind = parse(bytes, length, packet);
}
