noinst_LIBRARIES += libfrontend.a
libfrontend_a_SOURCES =
