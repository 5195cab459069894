/* RDM (E1.20) messages as Art-Net carries them: without the start code, which still counts. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    RDM_UID_BYTES = 6,
    RDM_DATA_MAX = 231,
    RDM_MESSAGE_MAX = 256
};
enum {
    RDM_GET = 0x20,
    RDM_SET = 0x30
};

struct rdm_request {
    const uint8_t *destination;
    const uint8_t *source;
    uint8_t transaction;
    unsigned sub_device;
    uint8_t command_class;
    unsigned pid;
    const uint8_t *data;
    size_t length;
};

enum rdm_parse_result {
    RDM_MALFORMED,
    RDM_NOT_A_REQUEST, /* a response, or discovery */
    RDM_REQUEST,
};

/* The request points into the message. */
enum rdm_parse_result rdm_parse(const uint8_t *message, size_t length, struct rdm_request *request);

bool rdm_is_broadcast(const struct rdm_request *request);
/* By its own UID, or by a broadcast that includes it. */
bool rdm_addresses(const struct rdm_request *request, const uint8_t uid[RDM_UID_BYTES]);

struct rdm_response {
    bool is_nack;
    unsigned pid;
    uint8_t queued;
    uint8_t data[RDM_DATA_MAX];
    size_t length;
};

/* Returns the message's length. */
size_t rdm_build_response(const struct rdm_request *request, const struct rdm_response *response,
                          uint8_t out[RDM_MESSAGE_MAX]);
