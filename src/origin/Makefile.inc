noinst_LIBRARIES += liborigin.a
liborigin_a_SOURCES =
