/* Preloaded into Asterisk, this library shows the Q.931 messages of each QSIG
 * span to a sidecar. It stands in for seven of libpri's functions, some of them
 * internal, and relies on the layout of none of libpri's private structures.
 *
 * Asterisk holds a span's lock whenever it calls libpri, so a span needs no lock
 * of ours. It reads errno after such calls, so every hook leaves libpri's. */
#define _GNU_SOURCE
#include "span.h"

#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/time.h>

#include <libpri.h>

#define HOOK __attribute__((visibility("default")))

HOOK void q931_dl_event(void *link, int event);
HOOK int q931_receive(void *link, void *message, int length);
HOOK int q921_transmit_iframe(void *link, void *message, int length, int command);
HOOK q931_call *q931_new_call(struct pri *pri);

enum { DL_ESTABLISH_INDICATION = 1, DL_ESTABLISH_CONFIRM = 2 };

/* The start of DAHDI's struct dahdi_params, at its full size, which is part of the request. */
struct channel_params {
	int channel, span;
	char rest[128];
};
#define GET_CHANNEL_PARAMS _IOWR(0xda, 5, struct channel_params)

static struct {
	__typeof__(pri_new) *pri_new;
	__typeof__(pri_check_event) *pri_check_event;
	__typeof__(pri_schedule_next) *pri_schedule_next;
	__typeof__(pri_get_crv) *pri_get_crv;
	__typeof__(pri_destroycall) *pri_destroycall;
	__typeof__(q931_dl_event) *q931_dl_event;
	__typeof__(q931_receive) *q931_receive;
	__typeof__(q921_transmit_iframe) *q921_transmit_iframe;
	__typeof__(q931_new_call) *q931_new_call;
	void (*pri_error)(struct pri *pri, const char *format, ...);
} real;

/* Records are never freed, since libpri never frees a D-channel either. */
static struct record {
	struct span span;
	struct timeval next_tick;
	struct record *next;
} *records;

/* Guards the list, and each span's pri and link. */
static pthread_mutex_t records_lock = PTHREAD_MUTEX_INITIALIZER;

/* The record whose frame this thread is handing to libpri. */
static __thread struct record *reading;

/* libpri comes with chan_dahdi, long after us and out of RTLD_NEXT's sight. The
 * handle is kept, so that these addresses outlive an unloading of chan_dahdi. */
static void find_libpri(void)
{
	int saved = errno;
	void *libpri = dlopen("libpri.so.1.4", RTLD_NOW | RTLD_NOLOAD);
#define FIND(name) *(void **)&real.name = dlsym(libpri ? libpri : RTLD_NEXT, #name)
	FIND(pri_new);
	FIND(pri_check_event);
	FIND(pri_schedule_next);
	FIND(pri_get_crv);
	FIND(pri_destroycall);
	FIND(q931_dl_event);
	FIND(q931_receive);
	FIND(q921_transmit_iframe);
	FIND(q931_new_call);
	FIND(pri_error);
	errno = saved;
}

/* find returns the record for a D-channel or its data link, or NULL if that is
 * not ours. Every hook starts here, whatever kind of span it is called for. */
static struct record *find(const void *pri_or_link)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	pthread_once(&once, find_libpri);
	if (!pri_or_link)
		return NULL;
	pthread_mutex_lock(&records_lock);
	struct record *record = records;
	while (record && record->span.pri != pri_or_link && record->span.link != pri_or_link)
		record = record->next;
	pthread_mutex_unlock(&records_lock);
	return record;
}

static void complain(void *pri, const char *text)
{
	if (real.pri_error)
		real.pri_error(pri, "pum-sidecar: %s\n", text);
}

static void transmit(void *link, void *message, int length)
{
	real.q921_transmit_iframe(link, message, length, 1);
}

static void adopt(struct pri *pri, int fd, const char *sockets)
{
	struct channel_params params = {0};
	if (ioctl(fd, GET_CHANNEL_PARAMS, &params) < 0) {
		complain(pri, "leaving a D-channel alone: DAHDI does not say which span it is on");
		return;
	}
	pthread_mutex_lock(&records_lock);
	struct record *record = records;
	while (record && record->span.number != params.span)
		record = record->next;
	if (!record && (record = calloc(1, sizeof *record))) {
		record->next = records;
		records = record;
	}
	if (record) {
		span_close(&record->span); /* after "dahdi restart", which has ended the span's thread */
		record->span = (struct span){.number = params.span, .pri = pri, .transmit = transmit, .complain = complain};
	}
	pthread_mutex_unlock(&records_lock);
	if (record)
		span_open(&record->span, sockets);
}

HOOK struct pri *pri_new(int fd, int side, int switch_type)
{
	find(NULL);
	struct pri *pri = real.pri_new(fd, side, switch_type);
	int saved = errno;
	const char *sockets = getenv("PUM_SHIM_SOCKET");
	if (pri && switch_type == PRI_SWITCH_QSIG) {
		if (sockets && *sockets)
			adopt(pri, fd, sockets);
		else
			complain(pri, "the shim is loaded, but PUM_SHIM_SOCKET is not set");
	}
	errno = saved;
	return pri;
}

HOOK pri_event *pri_check_event(struct pri *pri)
{
	struct record *record = reading = find(pri);
	pri_event *event = real.pri_check_event(pri);
	reading = NULL;
	/* If libpri came up without passing through our q931_dl_event, it passes through none of our hooks. */
	if (record && event && event->e == PRI_EVENT_DCHAN_UP && !record->span.link && record->span.state != STATE_INERT) {
		int saved = errno;
		complain(pri, "this libpri cannot be interposed, as when it is linked with -Bsymbolic-functions: "
			      "calls go on, without mobility");
		span_set_state(&record->span, STATE_INERT);
		errno = saved;
	}
	return event;
}

void q931_dl_event(void *link, int event)
{
	int saved = errno;
	struct record *record = find(link);
	if (!record && (record = reading)) {
		pthread_mutex_lock(&records_lock);
		record->span.link = link;
		pthread_mutex_unlock(&records_lock);
	}
	if (record)
		span_set_state(&record->span,
			       event == DL_ESTABLISH_INDICATION || event == DL_ESTABLISH_CONFIRM ? STATE_UP : STATE_DOWN);
	errno = saved;
	real.q931_dl_event(link, event);
}

static void *ask(void *link, enum direction direction, void *message, int *length, unsigned char *replacement)
{
	int saved = errno;
	struct record *record = find(link);
	if (record)
		message = span_ask(&record->span, direction, message, length, replacement);
	errno = saved;
	return message;
}

int q931_receive(void *link, void *message, int length)
{
	unsigned char replacement[MAX_MESSAGE] = {0};
	message = ask(link, RECEIVED, message, &length, replacement);
	return message ? real.q931_receive(link, message, length) : 0;
}

int q921_transmit_iframe(void *link, void *message, int length, int command)
{
	unsigned char replacement[MAX_MESSAGE];
	message = ask(link, TRANSMITTED, message, &length, replacement);
	return message ? real.q921_transmit_iframe(link, message, length, command) : 0;
}

/* Asterisk asks this before each poll, which makes it our clock. */
HOOK struct timeval *pri_schedule_next(struct pri *pri)
{
	struct record *record = find(pri);
	if (!record)
		return real.pri_schedule_next(pri);
	int saved = errno;
	struct timeval now, pause = {.tv_usec = span_tick(&record->span) * 1000};
	gettimeofday(&now, NULL);
	timeradd(&now, &pause, &record->next_tick);
	errno = saved;
	struct timeval *next = real.pri_schedule_next(pri); /* last, since an injection starts T200 */
	return next && timercmp(next, &record->next_tick, <) ? next : &record->next_tick;
}

static int reference_of(struct pri *pri, q931_call *call)
{
	int low_bits = 0, high_bits = real.pri_get_crv(pri, call, &low_bits);
	return high_bits * 8 + low_bits;
}

q931_call *q931_new_call(struct pri *pri)
{
	bool ours = find(pri);
	q931_call *call = real.q931_new_call(pri);
	/* Bounded, in case every other reference is in use. */
	for (int skipped = 0; ours && call && reference_of(pri, call) >= FIRST_RESERVED_REF; skipped++) {
		real.pri_destroycall(pri, call);
		call = skipped <= 0x7fff - FIRST_RESERVED_REF ? real.q931_new_call(pri) : NULL;
	}
	return call;
}
