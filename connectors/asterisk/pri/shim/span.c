#define _GNU_SOURCE
#include "span.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

enum { PROTOCOL_VERSION = 1, HEADER_SIZE = 4 };

enum { HELLO = 'H', STATE = 'S', ATTACH = 'A', PASS = 'P', DROP = 'X', REPLACE = 'M', INJECT = 'I' };

/* Tests that must not depend on the machine's load build with a longer wait. */
#ifndef VERDICT_MS
#define VERDICT_MS 250
#endif

enum {
	RETRY_MS = 1000,
	/* Asterisk does not poll our sockets, so an injection waits for a tick.
	 * Ticks are brisk while an exchange with the far end is under way. */
	BRISK_TICK_MS = 2,
	BRISK_FOR_MS = 100,
	ATTACHED_TICK_MS = 20,
	DETACHED_TICK_MS = 200,

	DATAGRAMS_PER_TICK = 16,
	MIN_MESSAGE = 3,
	N201 = 260, /* the most that an I-frame may hold (Q.921 5.9.3) */
};

struct datagram {
	unsigned char type, zero, sequence[2];
	unsigned char payload[MAX_MESSAGE];
	int length; /* of the payload; not on the wire */
};

static int64_t now_ms(void)
{
	struct timespec now;
	clock_gettime(CLOCK_MONOTONIC, &now);
	return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static void disconnect(struct node *node)
{
	if (node->fd >= 0)
		close(node->fd);
	node->fd = -1;
	node->attached = false;
	node->told = -1;
}

static const char *explain(int failure)
{
	switch (failure) {
	case ETIMEDOUT:
		return "it gave no verdict in time";
	case EPROTO:
		return "it does not keep to this version of the protocol";
	case EPIPE:
	case ECONNRESET:
		return "it closed the connection";
	default:
		return strerror(failure);
	}
}

static void give_up(struct span *span, struct node *node, int failure)
{
	disconnect(node);
	node->retry_at = now_ms() + RETRY_MS;
	if (failure == node->last_failure)
		return;
	node->last_failure = failure;
	char text[320];
	snprintf(text, sizeof text, "span %d goes on without the sidecar at %s: %s", span->number,
		 node->address.sun_path, explain(failure));
	span->complain(span->pri, text);
}

static bool say(struct span *span, struct node *node, int type, void *payload, int length)
{
	unsigned char header[HEADER_SIZE] = {(unsigned char)type, 0, (unsigned char)(span->sequence >> 8),
					     (unsigned char)span->sequence};
	struct iovec parts[] = {{header, sizeof header}, {payload, (size_t)length}};
	struct msghdr datagram = {.msg_iov = parts, .msg_iovlen = 2};
	if (sendmsg(node->fd, &datagram, MSG_NOSIGNAL) >= 0)
		return true;
	give_up(span, node, errno);
	return false;
}

/* hear reports whether a datagram was waiting. A failure disconnects the node. */
static bool hear(struct span *span, struct node *node, struct datagram *datagram)
{
	ssize_t size = recv(node->fd, datagram, HEADER_SIZE + MAX_MESSAGE, MSG_TRUNC);
	if (size >= HEADER_SIZE && size <= HEADER_SIZE + MAX_MESSAGE) {
		datagram->length = (int)size - HEADER_SIZE;
		return true;
	}
	if (size >= 0)
		give_up(span, node, size == 0 ? EPIPE : EPROTO);
	else if (errno != EAGAIN && errno != EINTR)
		give_up(span, node, errno);
	return false;
}

static void dial(struct span *span, struct node *node)
{
	node->fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (node->fd < 0 || connect(node->fd, (struct sockaddr *)&node->address, sizeof node->address) < 0) {
		give_up(span, node, errno);
		return;
	}
	unsigned char hello[] = {PROTOCOL_VERSION, (unsigned char)(span->number >> 8), (unsigned char)span->number,
				 FIRST_RESERVED_REF >> 8, FIRST_RESERVED_REF & 0xff};
	say(span, node, HELLO, hello, sizeof hello);
}

/* elect returns the node that serves the span, having told each where it stands. */
static struct node *elect(struct span *span)
{
	struct node *serving = NULL;
	for (struct node *node = span->nodes; node < span->nodes + span->node_count; node++) {
		unsigned char state = serving ? STATE_STANDBY : (unsigned char)span->state;
		if (!node->attached || (node->told != state && !say(span, node, STATE, &state, 1)))
			continue;
		node->told = state;
		if (!serving)
			serving = node;
	}
	return serving;
}

/* obey carries out a datagram that is no verdict. */
static void obey(struct span *span, struct node *node, struct datagram *datagram)
{
	if (datagram->type == ATTACH && datagram->length == 1 && datagram->payload[0] == PROTOCOL_VERSION) {
		node->attached = true;
		node->last_failure = 0;
	} else if (datagram->type != INJECT || datagram->length < MIN_MESSAGE || datagram->length > N201) {
		give_up(span, node, EPROTO);
	} else if (node->told == STATE_UP) { /* otherwise it crossed with the news */
		span->transmit(span->link, datagram->payload, datagram->length);
		span->brisk_until = now_ms() + BRISK_FOR_MS;
	}
}

void span_open(struct span *span, const char *paths)
{
	span->state = STATE_DOWN;
	span->node_count = 0;
	for (size_t length; *paths; paths += length + (paths[length] == ':')) {
		length = strcspn(paths, ":");
		if (span->node_count == MAX_NODES || length >= sizeof span->nodes->address.sun_path) {
			span->complain(span->pri, "PUM_SHIM_SOCKET takes up to 4 paths of up to 107 bytes: ignoring one");
		} else if (length > 0) {
			struct node *node = &span->nodes[span->node_count++];
			*node = (struct node){.address.sun_family = AF_UNIX, .fd = -1, .told = -1};
			memcpy(node->address.sun_path, paths, length);
		}
	}
}

void span_close(struct span *span)
{
	for (int i = 0; i < span->node_count; i++)
		disconnect(&span->nodes[i]);
}

void span_set_state(struct span *span, enum span_state state)
{
	span->state = state;
	elect(span);
}

int span_tick(struct span *span)
{
	int64_t now = now_ms();
	bool awaited = false;
	for (struct node *node = span->nodes; node < span->nodes + span->node_count; node++) {
		if (node->fd < 0 && now >= node->retry_at) {
			dial(span, node);
			awaited |= node->fd >= 0;
		}
		struct datagram datagram;
		for (int i = 0; i < DATAGRAMS_PER_TICK && node->fd >= 0 && hear(span, node, &datagram); i++)
			obey(span, node, &datagram);
	}
	if (!elect(span))
		return awaited ? ATTACHED_TICK_MS : DETACHED_TICK_MS;
	return now < span->brisk_until ? BRISK_TICK_MS : ATTACHED_TICK_MS;
}

static bool is_verdict(const struct span *span, const struct datagram *datagram)
{
	bool well_formed = datagram->type == REPLACE ? datagram->length >= MIN_MESSAGE
						     : datagram->type == PASS || datagram->type == DROP;
	return well_formed && (datagram->sequence[0] << 8 | datagram->sequence[1]) == span->sequence;
}

static bool await_verdict(struct span *span, struct node *node, struct datagram *verdict)
{
	int64_t deadline = now_ms() + VERDICT_MS;
	for (int64_t left = VERDICT_MS; left > 0 && node->fd >= 0; left = deadline - now_ms()) {
		struct pollfd readable = {.fd = node->fd, .events = POLLIN};
		if (poll(&readable, 1, (int)left) <= 0 || !hear(span, node, verdict))
			continue;
		if (is_verdict(span, verdict))
			return true;
		obey(span, node, verdict);
	}
	if (node->fd < 0)
		return false;

	/* From here the node's writes fail. So a verdict is either found below or
	 * known to the node as lost, and no message is acted on twice. */
	shutdown(node->fd, SHUT_RD);
	bool found = false;
	for (ssize_t size; !found && (size = recv(node->fd, verdict, HEADER_SIZE + MAX_MESSAGE, 0)) >= HEADER_SIZE;) {
		verdict->length = (int)size - HEADER_SIZE;
		found = is_verdict(span, verdict);
	}
	give_up(span, node, ETIMEDOUT);
	/* Standbys may have frozen too. Each must attach afresh, so there is no second stall. */
	span_close(span);
	return found;
}

void *span_ask(struct span *span, enum direction direction, void *message, int *length,
	       unsigned char replacement[MAX_MESSAGE])
{
	if (span->state != STATE_UP || *length < MIN_MESSAGE || *length > MAX_MESSAGE)
		return message;
	span->sequence++;
	struct node *node = elect(span);
	while (node && !say(span, node, (int)direction, message, *length))
		node = elect(span);

	struct datagram verdict;
	if (!node || !await_verdict(span, node, &verdict) || verdict.type == PASS)
		return message;
	if (verdict.type == DROP) {
		span->brisk_until = now_ms() + BRISK_FOR_MS;
		return NULL;
	}
	*length = verdict.length;
	return memcpy(replacement, verdict.payload, (size_t)verdict.length);
}
