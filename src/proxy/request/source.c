#include "proxy/request/source.h"

static bool read_flight(struct exchange *exchange, struct iovec *pieces, size_t *count)
{
    struct delivery *delivery = &exchange->delivery;
    struct flight_news news =
        flight_read(exchange->at.flight, &exchange->at.reader, delivery->offset,
                    delivery->end - delivery->offset, pieces, count);
    if (news.state == FLIGHT_COMPLETE && delivery->end == UINT64_MAX)
        delivery->end = news.size;
    if (news.state == FLIGHT_FAILED)
        exchange_count_pass(exchange);
    return *count > 0 || news.state == FLIGHT_ARRIVING || delivery->offset == delivery->end;
}

bool source_read(struct exchange *exchange, struct iovec *pieces, size_t *count)
{
    const struct delivery *delivery = &exchange->delivery;
    if (!exchange->at.object)
        return read_flight(exchange, pieces, count);
    *count = object_read(exchange->at.object, delivery->offset, delivery->end - delivery->offset,
                         pieces, *count);
    return true;
}

void source_advance(struct exchange *exchange, size_t bytes)
{
    struct progress *at = &exchange->at;
    delivery_advance(&exchange->delivery, bytes);
    if (at->flight)
        flight_advance(at->flight, &at->reader, exchange->delivery.offset);
}
