# The daemon's own objects, with their allocations, clock and name look-ups in a test's hands.
noinst_PROGRAMS += ttlproxy-faulty
ttlproxy_faulty_SOURCES = $(ttlproxy_SOURCES) tests/faults/faults.c
ttlproxy_faulty_LDADD = $(ttlproxy_LDADD)
ttlproxy_faulty_LDFLAGS = $(AM_LDFLAGS) \
	-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=reallocarray,--wrap=aligned_alloc \
	-Wl,--wrap=strdup,--wrap=mmap,--wrap=pthread_create,--wrap=clock_gettime \
	-Wl,--wrap=SSL_new,--wrap=SSL_CTX_new,--wrap=BIO_new,--wrap=pool_realloc \
	-Wl,--wrap=curl_easy_init,--wrap=curl_multi_init,--wrap=curl_slist_append \
	-Wl,--wrap=event_new,--wrap=evhttp_new,--wrap=curl_global_init_mem
