/* The shim's side of the socket protocol, which docs/pri.md describes.
 * Every function here expects the caller to hold Asterisk's lock on the span. */
#ifndef PUM_SPAN_H
#define PUM_SPAN_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/un.h>

enum {
	/* Call references from here up are the sidecar's, attached or not. */
	FIRST_RESERVED_REF = 0x7c00,
	/* libpri's own buffers have this size. */
	MAX_MESSAGE = 1024,
	MAX_NODES = 4,
};

/* The values are those of a State datagram. */
enum span_state { STATE_STANDBY, STATE_DOWN, STATE_UP, STATE_INERT };

enum direction { RECEIVED = 'R', TRANSMITTED = 'T' };

/* A node is a sidecar that could serve the span. */
struct node {
	struct sockaddr_un address;
	int fd;           /* -1 while not connected */
	bool attached;    /* it has answered the Hello */
	int told;         /* the state that it last heard, or -1 */
	int last_failure; /* an errno, so that each is logged once */
	int64_t retry_at;
};

struct span {
	int number; /* DAHDI's */
	enum span_state state;
	struct node nodes[MAX_NODES]; /* in order of preference */
	int node_count;
	uint16_t sequence;
	int64_t brisk_until;

	/* How to reach libpri. */
	void *pri, *link;
	void (*transmit)(void *link, void *message, int length);
	void (*complain)(void *pri, const char *text);
};

/* span_open takes the nodes' socket paths, with colons between. */
void span_open(struct span *span, const char *paths);
void span_close(struct span *span);
void span_set_state(struct span *span, enum span_state state);

/* span_tick connects and injects. It returns the milliseconds until it is due again. */
int span_tick(struct span *span);

/* span_ask returns the message to go on with, which is the original unless the
 * sidecar says otherwise in time: then it is in replacement, or NULL for none. */
void *span_ask(struct span *span, enum direction direction, void *message, int *length,
	       unsigned char replacement[MAX_MESSAGE]);

#endif
