sbin_PROGRAMS += ttlproxy
ttlproxy_LDADD = $(DAEMON_LIBS)
ttlproxy_SOURCES = \
	src/daemon/crew.c src/daemon/crew.h \
	src/daemon/daemon.c src/daemon/daemon.h \
	src/daemon/loadout.c src/daemon/loadout.h \
	src/daemon/main.c \
	src/daemon/options.c src/daemon/options.h \
	src/daemon/sockets.c src/daemon/sockets.h
