bin_PROGRAMS += ttlproxyctl
ttlproxyctl_LDADD = $(DAEMON_LIBS)
ttlproxyctl_SOURCES = \
	src/ctl/endpoint.c src/ctl/endpoint.h \
	src/ctl/explanation.c src/ctl/explanation.h \
	src/ctl/main.c \
	src/ctl/table.c src/ctl/table.h \
	src/ctl/top.c src/ctl/top.h
