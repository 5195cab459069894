/* Reading and writing the fields of a packet. */
#pragma once

#include <stddef.h>
#include <stdint.h>

static inline unsigned get_be16(const uint8_t *at)
{
    return (unsigned)at[0] << 8 | at[1];
}

static inline uint32_t get_be32(const uint8_t *at)
{
    return (uint32_t)get_be16(at) << 16 | get_be16(at + 2);
}

static inline void put_be16(uint8_t *at, unsigned value)
{
    at[0] = (uint8_t)(value >> 8);
    at[1] = (uint8_t)value;
}

static inline void put_le16(uint8_t *at, unsigned value)
{
    at[0] = (uint8_t)value;
    at[1] = (uint8_t)(value >> 8);
}

static inline void put_be32(uint8_t *at, uint32_t value)
{
    put_be16(at, value >> 16);
    put_be16(at + 2, value & 0xffff);
}

/* Copies as many whole UTF-8 characters as fit `room` bytes, with no NUL. Returns their length. */
size_t put_text(uint8_t *at, size_t room, const char *text);

/*
 * Copies a field of up to `length` bytes into `text`, which has room for a NUL more. Control
 * characters and bytes that are not UTF-8 become '?'. Returns how many did.
 */
size_t get_text(char *text, const uint8_t *at, size_t length);
