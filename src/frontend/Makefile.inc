noinst_LIBRARIES += libfrontend.a
libfrontend_a_SOURCES = \
	src/frontend/certificate.c src/frontend/certificate.h \
	src/frontend/checks.c src/frontend/checks.h \
	src/frontend/connection.c src/frontend/connection.h \
	src/frontend/frontend.c src/frontend/frontend.h \
	src/frontend/handshake.c src/frontend/handshake.h \
	src/frontend/http1.c src/frontend/http1.h \
	src/frontend/http1_parser.c src/frontend/http1_parser.h \
	src/frontend/http1_writer.c src/frontend/http1_writer.h \
	src/frontend/http2.c src/frontend/http2.h \
	src/frontend/http2_flood.c src/frontend/http2_flood.h \
	src/frontend/http2_head.c src/frontend/http2_head.h \
	src/frontend/http2_stream.c src/frontend/http2_stream.h \
	src/frontend/peers.c src/frontend/peers.h \
	src/frontend/proxy_header.c src/frontend/proxy_header.h \
	src/frontend/tickets.c src/frontend/tickets.h \
	src/frontend/tls.c src/frontend/tls.h

check_PROGRAMS += \
	tests/unit/frontend/test_http1_parser \
	tests/unit/frontend/test_proxy_header \
	tests/unit/frontend/test_tickets
