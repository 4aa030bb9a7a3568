noinst_LIBRARIES += libadmin.a
libadmin_a_SOURCES = \
	src/admin/admin.c src/admin/admin.h \
	src/admin/answer.c src/admin/answer.h \
	src/admin/guard.c src/admin/guard.h \
	src/admin/query.c src/admin/query.h \
	src/admin/routes.c src/admin/routes.h
