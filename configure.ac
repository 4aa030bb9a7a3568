AC_INIT([ttlproxy], [0.1.0])
AC_CONFIG_SRCDIR([src/base/view.h])
AC_CONFIG_AUX_DIR([build-aux])
AM_INIT_AUTOMAKE([foreign subdir-objects tar-ustar -Wall -Wno-portability])
AM_SILENT_RULES([yes])

AC_PROG_CC
AC_SYS_LARGEFILE
AM_PROG_AR
AC_PROG_RANLIB
AC_PROG_SED
PKG_PROG_PKG_CONFIG

# NEED(VARIABLE, MODULES, DEBIAN-PACKAGE)
AC_DEFUN([NEED], [PKG_CHECK_MODULES([$1], [$2], [],
    [AC_MSG_ERROR([$2 not found; on Debian, install $3])])])

NEED([EVENT], [libevent >= 2.1], [libevent-dev])
NEED([CURL], [libcurl >= 7.85], [libcurl4-openssl-dev])
NEED([OPENSSL], [openssl >= 3.0], [libssl-dev])
NEED([NGHTTP2], [libnghttp2], [libnghttp2-dev])
NEED([INIH], [inih], [libinih-dev])
NEED([PCRE2], [libpcre2-8 >= 10.34], [libpcre2-dev])
NEED([XXHASH], [libxxhash >= 0.8], [libxxhash-dev])
# Where libxxhash can choose the processor's widest vectors at run time, checksums use them.
AC_CHECK_LIB([xxhash], [XXH3_64bits_update_dispatch],
    [AC_CHECK_HEADER([xxh_x86dispatch.h], [AC_DEFINE([HAVE_XXHASH_DISPATCH])])])
NEED([JANSSON], [jansson], [libjansson-dev])
NEED([SYSTEMD], [libsystemd], [libsystemd-dev])
NEED([COMPRESSION], [zlib libzstd], [zlib1g-dev and libzstd-dev])
NEED([GSL], [gsl], [libgsl-dev])
# Only "make check" links cmocka, so it may be installed later.
PKG_CHECK_MODULES([CMOCKA], [cmocka], [], [
    CMOCKA_LIBS=-lcmocka
    AC_MSG_WARN([cmocka not found; before "make check", install it (on Debian, libcmocka-dev)])])

AC_ARG_WITH([hiredis],
    [AS_HELP_STRING([--without-hiredis], [leave out purges through Redis (default: if found)])])
AS_CASE([$with_hiredis],
    [no], [],
    [yes], [NEED([HIREDIS], [hiredis >= 0.14], [libhiredis-dev])],
    [PKG_CHECK_MODULES([HIREDIS], [hiredis >= 0.14], [with_hiredis=yes], [with_hiredis=no])])
AS_IF([test "$with_hiredis" = yes], [AC_DEFINE([HAVE_HIREDIS], [1], [Purges through Redis.])])
AM_CONDITIONAL([HAVE_HIREDIS], [test "$with_hiredis" = yes])

# Debian 12 has no libllhttp, but node-llhttp installs its generated C.
llhttp_sources=
PKG_CHECK_MODULES([LLHTTP], [libllhttp >= 9], [], [
    llhttp_sources=/usr/share/llhttp
    LLHTTP_CFLAGS="-isystem /usr/share/include/llhttp -DLLHTTP_STRICT_MODE=1"
    AS_IF([test ! -f "$llhttp_sources/llhttp.c"],
        [AC_MSG_ERROR([llhttp not found; on Debian, install libllhttp-dev or node-llhttp])])])
AC_SUBST([llhttp_sources])
AM_CONDITIONAL([COMPILE_LLHTTP], [test -n "$llhttp_sources"])

# HARDEN(FLAG, CONDITION): adds FLAG if it links cleanly and the preprocessor finds CONDITION true.
AC_DEFUN([HARDEN], [
    AC_MSG_CHECKING([whether to harden with $1])
    plain_CFLAGS=$CFLAGS
    CFLAGS="$CFLAGS -Werror $1"
    AC_LINK_IFELSE([AC_LANG_PROGRAM([[
#if !(]m4_default([$2], [1])[)
#error
#endif]])], [hardens=yes; HARDENING="$HARDENING $1"], [hardens=no])
    CFLAGS=$plain_CFLAGS
    AC_MSG_RESULT([$hardens])])

HARDEN([-fstack-protector-strong])
HARDEN([-fstack-clash-protection])
HARDEN([-fcf-protection])
HARDEN([-mbranch-protection=standard])
# It needs the optimiser, and would hide calls from the sanitizers.
AS_CASE(["$CPPFLAGS $CFLAGS"], [*-fsanitize=*|*_FORTIFY_SOURCE*], [],
    [HARDEN([-D_FORTIFY_SOURCE=2], [defined __OPTIMIZE__])])
AC_SUBST([HARDENING])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat warnings as errors])])
AS_IF([test "$enable_werror" = yes], [WERROR=-Werror])
AC_SUBST([WERROR])

AC_ARG_WITH([systemdsystemunitdir],
    [AS_HELP_STRING([--with-systemdsystemunitdir=DIR],
        [where to install the systemd units @<:@PREFIX/lib/systemd/system@:>@])],
    [systemdsystemunitdir=$withval], [systemdsystemunitdir='${prefix}/lib/systemd/system'])
AS_CASE([$systemdsystemunitdir], [yes|no],
    [AC_MSG_ERROR([--with-systemdsystemunitdir needs a directory])])
AC_SUBST([systemdsystemunitdir])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
