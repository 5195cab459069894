#include "protocols/rdm/codec.h"

#include "protocols/net/wire.h"

#include <string.h>

enum {
    AT_SUB_START = 0,
    AT_LENGTH = 1,
    AT_DESTINATION = 2,
    AT_SOURCE = 8,
    AT_TRANSACTION = 14,
    AT_RESPONSE_TYPE = 15,
    AT_QUEUED = 16,
    AT_SUB_DEVICE = 17,
    AT_CLASS = 19,
    AT_PID = 20,
    AT_DATA_LENGTH = 22,
    AT_DATA = 23,
    CHECKSUM_BYTES = 2,
};

enum {
    START_CODE = 0xcc,
    SUB_START_CODE = 0x01,
    RESPONSE_ACK = 0,
    RESPONSE_NACK = 2
};

static unsigned checksum(const uint8_t *message, size_t length)
{
    unsigned sum = START_CODE;
    for (size_t i = 0; i < length; i++)
        sum += message[i];
    return sum & 0xffff;
}

enum rdm_parse_result rdm_parse(const uint8_t *message, size_t length, struct rdm_request *request)
{
    if (length < AT_DATA + CHECKSUM_BYTES || message[AT_SUB_START] != SUB_START_CODE)
        return RDM_MALFORMED;
    size_t end = (size_t)AT_DATA + message[AT_DATA_LENGTH];
    if (message[AT_LENGTH] != end + 1 || end + CHECKSUM_BYTES > length ||
        get_be16(message + end) != checksum(message, end))
        return RDM_MALFORMED;

    *request = (struct rdm_request){
        .destination = message + AT_DESTINATION,
        .source = message + AT_SOURCE,
        .transaction = message[AT_TRANSACTION],
        .sub_device = get_be16(message + AT_SUB_DEVICE),
        .command_class = message[AT_CLASS],
        .pid = get_be16(message + AT_PID),
        .data = message + AT_DATA,
        .length = message[AT_DATA_LENGTH],
    };
    bool is_request = request->command_class == RDM_GET || request->command_class == RDM_SET;
    return is_request ? RDM_REQUEST : RDM_NOT_A_REQUEST;
}

bool rdm_is_broadcast(const struct rdm_request *request)
{
    return get_be32(request->destination + 2) == UINT32_MAX;
}

bool rdm_addresses(const struct rdm_request *request, const uint8_t uid[RDM_UID_BYTES])
{
    unsigned maker = get_be16(request->destination);
    if (rdm_is_broadcast(request))
        return maker == UINT16_MAX || maker == get_be16(uid);
    return memcmp(request->destination, uid, RDM_UID_BYTES) == 0;
}

size_t rdm_build_response(const struct rdm_request *request, const struct rdm_response *response,
                          uint8_t out[RDM_MESSAGE_MAX])
{
    size_t end = AT_DATA + response->length;
    out[AT_SUB_START] = SUB_START_CODE;
    out[AT_LENGTH] = (uint8_t)(end + 1);
    memcpy(out + AT_DESTINATION, request->source, RDM_UID_BYTES);
    memcpy(out + AT_SOURCE, request->destination, RDM_UID_BYTES);
    out[AT_TRANSACTION] = request->transaction;
    out[AT_RESPONSE_TYPE] = response->is_nack ? RESPONSE_NACK : RESPONSE_ACK;
    out[AT_QUEUED] = response->queued;
    put_be16(out + AT_SUB_DEVICE, request->sub_device);
    out[AT_CLASS] = (uint8_t)(request->command_class + 1);
    put_be16(out + AT_PID, response->pid);
    out[AT_DATA_LENGTH] = (uint8_t)response->length;
    memcpy(out + AT_DATA, response->data, response->length);
    put_be16(out + end, checksum(out, end));
    return end + CHECKSUM_BYTES;
}
