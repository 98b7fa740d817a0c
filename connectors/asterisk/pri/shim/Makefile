# Builds the library that Asterisk preloads. It needs libpri's header (libpri-dev).
OUT ?= libpum-pri.so
CFLAGS ?= -O2 -g -D_FORTIFY_SOURCE=2 -fstack-protector-strong
WARNINGS = -Wall -Wextra -Wconversion -Wshadow -Wmissing-prototypes -Wformat=2 -Werror

$(OUT): hooks.c span.c span.h
	$(CC) -std=gnu11 $(WARNINGS) $(CFLAGS) -fPIC -fvisibility=hidden -shared -pthread \
		-Wl,-z,relro,-z,now,-z,defs $(LDFLAGS) -o $@ hooks.c span.c -ldl
