noinst_LIBRARIES += libadmin.a
libadmin_a_SOURCES = \
	src/admin/admin.c src/admin/admin.h \
	src/admin/answer.c src/admin/answer.h \
	src/admin/assets.h \
	src/admin/auth.c src/admin/auth.h \
	src/admin/explain.c src/admin/explain.h \
	src/admin/query.c src/admin/query.h \
	src/admin/routes.c src/admin/routes.h

DASHBOARD_FILES = $(addprefix $(srcdir)/src/admin/dashboard/, \
	index.html style.css page.js card.js plot.js explain.js format.js)
nodist_libadmin_a_SOURCES = generated/assets.c
CLEANFILES += generated/assets.c
EXTRA_DIST += src/admin/embed.sh src/admin/dashboard
generated/assets.c: $(srcdir)/src/admin/embed.sh $(DASHBOARD_FILES)
	$(AM_V_GEN)$(MKDIR_P) generated && $(SHELL) $^ >$@.new && mv $@.new $@

check_PROGRAMS += tests/unit/admin/test_admin
