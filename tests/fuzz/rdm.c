#include "fuzz.h"
#include "protocols/net/wire.h"
#include "protocols/rdm/responder.h"

enum {
    START_CODE = 0xcc
};

static void respond(const uint8_t *message, size_t length)
{
    struct rdm_request request;
    if (rdm_parse(message, length, &request) != RDM_REQUEST)
        return;
    REQUIRE_WITHIN(request.data, request.length, message, length);
    struct rdm_responder responder = {
        .software_label = "1.0",
        .personalities = {{"a", 36, 477}, {"b", 3, 510}, {"c", 512, 1}, {"d", 6, 507}},
        .writable = true,
        .address = 100,
    };
    rdm_queue_status(&responder,
                     (struct rdm_status){RDM_ERROR, false, RDM_STATUS_LOAD_FAILURE, {4, 1}});
    uint8_t response[RDM_MESSAGE_MAX];
    size_t response_length = rdm_respond(&responder, &request, response);
    REQUIRE(!response_length ||
            rdm_parse(response, response_length, &request) == RDM_NOT_A_REQUEST);
    REQUIRE(responder.personality < RDM_PERSONALITIES && responder.address >= 1);
    REQUIRE(responder.address <= responder.personalities[responder.personality].address_max);
}

/* Each input is tried as it is, and with the checksum that a fuzzer would seldom find. */
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    respond(bytes, length);
    uint8_t *summed = malloc(length + 2);
    unsigned sum = START_CODE;
    for (size_t i = 0; i < length; i++)
        sum += summed[i] = bytes[i];
    put_be16(summed + length, sum & 0xffff);
    respond(summed, length + 2);
    free(summed);
    return 0;
}
