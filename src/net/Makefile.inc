noinst_LIBRARIES += libnet.a
libnet_a_SOURCES = \
	src/net/socket.c src/net/socket.h \
	src/net/splice_pipe.c src/net/splice_pipe.h \
	src/net/transport.c src/net/transport.h

check_PROGRAMS += tests/unit/net/test_transport
