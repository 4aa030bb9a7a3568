sbin_PROGRAMS += ttlproxy
ttlproxy_LDADD = $(DAEMON_LIBS)
ttlproxy_SOURCES = \
	src/daemon/daemon.c src/daemon/daemon.h \
	src/daemon/loaded_config.c src/daemon/loaded_config.h \
	src/daemon/main.c \
	src/daemon/options.c src/daemon/options.h \
	src/daemon/sockets.c src/daemon/sockets.h \
	src/daemon/workers.c src/daemon/workers.h
