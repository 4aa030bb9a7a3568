"""Ready-made handlers for Origin.route(), and fields for them."""
import email.utils
import time

FRESH = {"Cache-Control": "max-age=600"}


def expired(directives="max-age=600", by=1):
    """Fields under which a lifetime of 600 s ended `by` seconds ago, so that no test must wait."""
    return {"Cache-Control": directives, "Age": 600 + by}


def http_date(from_now=0):
    return email.utils.formatdate(time.time() + from_now, usegmt=True)


def reply(body=b"", headers=None, **options):
    """The options are those of Call.respond()."""
    return lambda call: call.respond(body, headers, **options)


def not_modified(headers=None):
    return reply(headers=headers, status=304)


def numbered(headers=None, **options):
    """The body is the request's number: "1", "2" and so on."""
    return lambda call: call.respond(str(call.number), headers, **options)


def in_turn(*handlers):
    """One handler for each request, and the last for all the rest."""
    return lambda call: handlers[min(call.number, len(handlers)) - 1](call)
